// Uses every public C++ item that release 0.2 has added. It never changes.
#include <sambridge/adevs.hpp>
#include <sambridge/sambridge.hpp>

using namespace sambridge;

template <class T>
void is(const std::common_type_t<T>&) {}

struct Shape {
    virtual ~Shape() = default;
    virtual int corners() const = 0;
};

template <>
struct sambridge::Translator<Shape*> {
    static Value encode(const Shape* shape);
    static Shape* decode(const Value& value);
};

struct Saving : Savable {
    Value save() const override;
    void restore(const Value& state) override;
};

struct Timed : Stepped {
    InputTiming input_timing() const override;
    void initial_output(const Held& inputs, Outputs& outputs) override;
};

void items(const Inputs& inputs, const Params& params, Interface& interface) {
    for (InputTiming timing : {InputTiming::End, InputTiming::Start, InputTiming::Split}) {
        is<InputTiming>(timing);
    }
    inputs.for_each_as_sent([](std::size_t, const Value&) {});
    is<std::optional<std::uint64_t>>(params.seed());
    is<std::string>(interface.with_time_unit("s").time_unit());
}

#if __has_include(<adevs_bag.h>)
using Message = adevs::PortValue<Shape*>;

Component wrapped(adevs::Atomic<Message>* model, adevs::EventListener<Message>* listener) {
    AdevsProxy<Message> proxy(Catalogue::builtin().create("Processor"));
    proxy.input("in", 0, Pointers::SenderOwns).output("out", 1, Pointers::Kept).keep_pointers();
    is<Component>(AdevsAdapter(std::unique_ptr<adevs::Atomic<Message>>(model)));
    return AdevsAdapter(model)
        .input("in", 0, Pointers::ReceiverOwns)
        .output("out", 1, Pointers::Kept)
        .keep_pointers()
        .add_event_listener(listener)
        .add_event_listener(std::shared_ptr<adevs::EventListener<Message>>(listener));
}
#endif
