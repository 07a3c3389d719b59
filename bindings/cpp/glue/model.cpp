// A model's operations as Rust calls them, and what the model is lent in them.
#include "crossing.hpp"

namespace sambridge {

using detail::Access;
using detail::checked;

double advance_between(double last, double next) { return ffi::advance_between(last, next); }

Component Component::adopt(std::unique_ptr<Model> model) {
    return Access::instance(checked([&] { return ffi::adopt_model(std::move(model)); }));
}

double Inputs::time() const { return lent_.time(); }

void Inputs::for_each(const std::function<void(std::size_t, const Value&)>& visit) const {
    for (const ffi::Arrival& arrival : lent_.arrivals(false)) visit(arrival.port, arrival.value);
}

void Inputs::for_each_as_sent(const std::function<void(std::size_t, const Value&)>& visit) const {
    for (const ffi::Arrival& arrival : lent_.arrivals(true)) visit(arrival.port, arrival.value);
}

std::vector<Value> Inputs::values(PortKey port) const {
    return detail::from_rust(checked([&] { return lent_.values(Access::key(port)); }));
}

double Outputs::time() const { return lent_.time(); }

void Outputs::send(PortKey port, const Value& message) {
    checked([&] { lent_.send(Access::key(port), message); });
}

ffi::InterfaceText detail::to_rust(const Interface& interface) {
    const auto side = [](const std::vector<Port>& ports) {
        rust::Vec<ffi::PortText> crossing;
        for (const Port& port : ports) {
            crossing.push_back(
                {owned_text(port.name), owned_text(port.type), owned_text(port.unit)});
        }
        return crossing;
    };
    return {side(interface.inputs()), side(interface.outputs()), interface.has_pure_output(),
            rust::String::lossy(interface.time_unit())};
}

namespace ffi {

InterfaceText model_interface(const Model& model) { return detail::to_rust(model.interface()); }

void model_initialize(Model& model) { model.initialize(); }

Advance model_advance(const Model& model) {
    const std::optional<double> next = model.next_time();
    return {model.time_advance(), next.has_value(), next.value_or(0)};
}

void model_output(const Model& model, Outputs& outputs) {
    sambridge::Outputs lent(outputs);
    model.output(lent);
}

void model_internal(Model& model) { model.internal_transition(); }

void model_external(Model& model, double elapsed, const Inputs& inputs) {
    model.external_transition(elapsed, sambridge::Inputs(inputs));
}

void model_confluent(Model& model, const Inputs& inputs) {
    model.confluent_transition(sambridge::Inputs(inputs));
}

Optional model_result(const Model& model, double time) {
    return detail::to_rust(model.result(time));
}

template <class Code>
Optional save_code(const Code& code) {
    const auto* savable = dynamic_cast<const Savable*>(&code);
    return detail::to_rust(savable ? std::optional(savable->save()) : std::nullopt);
}

template <class Code>
void restore_code(Code& code, const Value& state) {
    auto* savable = dynamic_cast<Savable*>(&code);
    if (!savable) throw sambridge::Error("it has saved its state, and is not `Savable`");
    savable->restore(state);
}

template Optional save_code(const Model&);
template Optional save_code(const Stepped&);
template Optional save_code(const Continuous&);
template Optional save_code(const Function&);
template void restore_code(Model&, const Value&);
template void restore_code(Stepped&, const Value&);
template void restore_code(Continuous&, const Value&);
template void restore_code(Function&, const Value&);

}  // namespace ffi
}  // namespace sambridge
