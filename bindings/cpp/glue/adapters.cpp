// Stepped, continuous and function code as Rust's adapters call it.
#include "crossing.hpp"

namespace sambridge {

using detail::Access;
using detail::checked;
using detail::owned_text;
using detail::to_rust;

namespace {

template <class T>
Span<T> span(rust::Slice<T> slice) {
    return {slice.data(), slice.size()};
}

class Closure : public Function {
public:
    Closure(Interface ports, std::function<Value(const Value&)> answer)
        : ports_(std::move(ports)), answer_(std::move(answer)) {}

    Interface interface() const override { return ports_; }

    void call(std::size_t, const Value& value, const Held&, Answers& answers) override {
        answers.send(0, answer_(value));
    }

private:
    Interface ports_;
    std::function<Value(const Value&)> answer_;
};

}  // namespace

Grid::Grid(double step) : grid_(detail::owned(checked([&] { return ffi::new_grid(step); }))) {}

Grid Grid::fraction(std::uint64_t numerator, std::uint64_t denominator) {
    return Grid(detail::owned(checked([&] { return ffi::fraction_grid(numerator, denominator); })));
}

std::optional<Value> Held::find(PortKey port) const {
    Value found;
    if (!checked([&] { return lent_.find(Access::key(port), found); })) return std::nullopt;
    return found;
}

std::vector<Value> Held::values(PortKey port) const {
    return detail::from_rust(checked([&] { return lent_.values(Access::key(port)); }));
}

void Answers::send(PortKey port, const Value& message) {
    checked([&] { lent_.send(Access::key(port), message); });
}

double Snapshot::time() const { return lent_.time(); }

Span<const double> Snapshot::state() const { return span(lent_.state()); }

Span<const std::size_t> Snapshot::requantized() const { return span(lent_.requantized()); }

Held Snapshot::inputs() const { return Held(lent_.inputs()); }

void Snapshot::send_requantized(Outputs& outputs) const {
    checked([&] { lent_.send_requantized(Access::of(outputs)); });
}

Value Snapshot::to_map() const { return lent_.to_map(); }

Component SteppedAdapter::adapt(std::unique_ptr<Stepped> code, const Grid& grid) {
    return Access::instance(
        checked([&] { return ffi::adopt_stepped(std::move(code), Access::of(grid)); }));
}

FunctionAdapter::FunctionAdapter(Port input, Port output, std::function<Value(const Value&)> answer)
    : FunctionAdapter(Closure(Interface().input(std::move(input)).output(std::move(output)),
                              std::move(answer))) {}

Component FunctionAdapter::adapt(std::unique_ptr<Function> code) {
    return Access::instance(checked([&] { return ffi::adopt_function(std::move(code)); }));
}

Component ContinuousAdapter::adapt(std::unique_ptr<Continuous> code, Method method,
                                   const std::optional<Grid>& sample) {
    const bool second_order = method == Method::Qss2;
    return Access::instance(checked([&] {
        return sample ? ffi::adopt_sampled(std::move(code), second_order, Access::of(*sample))
                      : ffi::adopt_continuous(std::move(code), second_order);
    }));
}

namespace ffi {

InterfaceText stepped_interface(const Stepped& code) { return to_rust(code.interface()); }

bool stepped_initialize(Stepped& code) {
    code.initialize();
    return code.finished();
}

Timing stepped_input_timing(const Stepped& code) {
    return static_cast<Timing>(code.input_timing());
}

void stepped_initial_output(Stepped& code, const Held& inputs, Outputs& outputs) {
    sambridge::Outputs lent(outputs);
    code.initial_output(sambridge::Held(inputs), lent);
}

bool stepped_step(Stepped& code, double t, double dt, const Held& inputs, Outputs& outputs) {
    sambridge::Outputs lent(outputs);
    code.step(t, dt, sambridge::Held(inputs), lent);
    return code.finished();
}

bool stepped_finished(const Stepped& code) { return code.finished(); }

Optional stepped_result(const Stepped& code, double time) { return to_rust(code.result(time)); }

InterfaceText function_interface(const Function& code) { return to_rust(code.interface()); }

void function_call(Function& code, std::size_t port, const Value& value, const Held& inputs,
                   Answers& answers) {
    sambridge::Answers lent(answers);
    code.call(port, value, sambridge::Held(inputs), lent);
}

Optional function_result(const Function& code, double time) { return to_rust(code.result(time)); }

InterfaceText continuous_interface(const Continuous& code) { return to_rust(code.interface()); }

rust::Vec<StateText> continuous_states(const Continuous& code) {
    rust::Vec<StateText> crossing;
    for (const auto& [name, initial, quantum] : code.states()) {
        crossing.push_back({owned_text(name), initial, quantum});
    }
    return crossing;
}

rust::Vec<ThresholdText> continuous_thresholds(const Continuous& code) {
    rust::Vec<ThresholdText> crossing;
    for (const auto& [state, level, direction, port] : code.thresholds()) {
        const bool rising = direction != Direction::Falling;
        const bool falling = direction != Direction::Rising;
        crossing.push_back({owned_text(state), level, rising, falling, owned_text(port)});
    }
    return crossing;
}

void continuous_derivatives(const Continuous& code, double t, rust::Slice<const double> state,
                            const Held& inputs, rust::Slice<double> rates) {
    code.derivatives(t, span(state), sambridge::Held(inputs), span(rates));
}

void continuous_jump(Continuous& code, double t, rust::Slice<double> state, const Held& inputs) {
    code.jump(t, span(state), sambridge::Held(inputs));
}

void continuous_output(const Continuous& code, const Snapshot& now, Outputs& outputs) {
    sambridge::Outputs lent(outputs);
    code.output(sambridge::Snapshot(now), lent);
}

Optional continuous_result(const Continuous& code, const Snapshot& now) {
    return to_rust(code.result(sambridge::Snapshot(now)));
}

}  // namespace ffi
}  // namespace sambridge
