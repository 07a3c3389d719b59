// What Rust calls in C++. src/ffi.rs declares the same functions.
#pragma once

#include <cstdint>
#include <functional>
#include <string>

#include "rust/cxx.h"
#include "sambridge/sambridge.hpp"

namespace sambridge::ffi {

enum class Timing : std::uint8_t;
struct Advance;
struct InterfaceText;
struct Optional;
struct StateText;
struct ThresholdText;

struct Factory {
    std::function<sambridge::Component(const sambridge::Params&)> build;
};

// Describes the exception that is being handled. One of ours is also passed on whole.
std::string hand_over_exception();

const Catalogue& unwrap_catalogue(const sambridge::Catalogue& catalogue) noexcept;
rust::Box<Component> build(const Factory& factory, const Params& params);

InterfaceText model_interface(const Model& model);
void model_initialize(Model& model);
Advance model_advance(const Model& model);
void model_output(const Model& model, Outputs& outputs);
void model_internal(Model& model);
void model_external(Model& model, double elapsed, const Inputs& inputs);
void model_confluent(Model& model, const Inputs& inputs);
Optional model_result(const Model& model, double time);

InterfaceText stepped_interface(const Stepped& code);
bool stepped_initialize(Stepped& code);
Timing stepped_input_timing(const Stepped& code);
void stepped_initial_output(Stepped& code, const Held& inputs, Outputs& outputs);
bool stepped_step(Stepped& code, double t, double dt, const Held& inputs, Outputs& outputs);
Optional stepped_result(const Stepped& code, double time);

InterfaceText function_interface(const Function& code);
void function_call(Function& code, std::size_t port, const Value& value, const Held& inputs,
                   Answers& answers);
Optional function_result(const Function& code, double time);

InterfaceText continuous_interface(const Continuous& code);
rust::Vec<StateText> continuous_states(const Continuous& code);
rust::Vec<ThresholdText> continuous_thresholds(const Continuous& code);
void continuous_derivatives(const Continuous& code, double t, rust::Slice<const double> state,
                            const Held& inputs, rust::Slice<double> rates);
void continuous_jump(Continuous& code, double t, rust::Slice<double> state, const Held& inputs);
void continuous_output(const Continuous& code, const Snapshot& now, Outputs& outputs);
Optional continuous_result(const Continuous& code, const Snapshot& now);

template <class Code>
Optional save_code(const Code& code);
template <class Code>
void restore_code(Code& code, const Value& state);
bool stepped_finished(const Stepped& code);

}  // namespace sambridge::ffi

namespace rust::behavior {

// In place of cxx's own, which ends the process for anything that is not a `std::exception`.
template <class Try, class Fail>
static void trycatch(Try&& call, Fail&& fail) noexcept try {
    call();
} catch (...) {
    fail(sambridge::ffi::hand_over_exception());
}

}  // namespace rust::behavior
