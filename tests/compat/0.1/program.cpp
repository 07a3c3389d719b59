// Uses every public C++ item of release 0.1, as its headers and pages show them. It never changes.
#include <sambridge/adevs.hpp>
#include <sambridge/sambridge.hpp>
#include <sstream>

using namespace sambridge;

struct Job {
    int id;
};

template <>
struct sambridge::Translator<Job> {
    static Value encode(const Job& job) { return Value::record("Job", {{"id", job.id}}); }
    static Job decode(const Value& job) { return {job["id"].decode<int>()}; }
    static std::string type() { return "Job{id: int}"; }
};

// Results are stated with their types, so that a change of type is a failure too.
template <class T>
void is(const std::common_type_t<T>&) {}

template <class... T>
void translate() {
    (is<T>(Value(T()).decode<T>()), ...);
}

void values(const Value& value, std::ostream& out) {
    translate<bool, int, unsigned long, float, double, std::string, Bytes, std::vector<int>,
              std::map<std::string, double>, std::optional<int>, std::shared_ptr<int>,
              Array<double>, Array<bool>, Job, Value>();
    is<Fields>({{"a", Value()}, {"b", "text"}, {"c", std::string_view()}});
    is<Value>(Value::list({Value::map({{"a", Array<int>{{1}, {2}}}})}));
    is<std::vector<std::size_t>>(Array<int>().shape), is<std::vector<int>>(Array<int>().numbers);
    using Kind = Value::Kind;
    is<std::vector<Kind>>({value.kind(), Kind::Null, Kind::Bool, Kind::Int, Kind::Float});
    is<std::vector<Kind>>({Kind::String, Kind::Bytes, Kind::List, Kind::Map, Kind::Record});
    is<Kind>(Kind::Array), is<std::optional<Value>>(value.get("a")), is<Fields>(value.fields());
    is<std::string>(value.name() + value.to_string());
    out << value << (value == 1) << (value != 1) << Value::IsRelocatable();
    is<std::runtime_error>(Error("message")), is<std::string>(Error("message", "help").message());
}

Interface ports() {
    Port port = Port::of<Job>("job", "unit");
    is<std::string>(port.name + port.type + port.unit + PortKey(1).to_string());
    is<std::vector<PortKey>>({"name", port.name, std::string_view()});
    Interface ports = Interface().input("in").input({"x", "float"}).output({"y", "float", "m"});
    is<std::vector<Port>>(ports.inputs()), is<std::vector<Port>>(ports.outputs());
    return ports.pure_output(ports.has_pure_output());
}

void hold(const Held& held) {
    is<std::optional<Value>>(held.get(0)), is<std::optional<Job>>(held.get<Job>("in"));
    is<std::vector<Value>>(held.all(0)), is<std::vector<Job>>(held.all<Job>("in"));
    is<double>(held.number_or("in", 0));
}

// Each kind of model once with what it needs, and once with all that it may have.
struct LeastModel : Model {
    Interface interface() const override { return ports(); }
    double time_advance() const override { return advance_between(0, infinity); }
    void output(Outputs& outputs) const override { outputs.send("y", outputs.time()); }
    void internal_transition() override {}
    void external_transition(double, const Inputs& inputs) override {
        is<double>(inputs.time());
        is<std::vector<Value>>(inputs.all(0)), is<std::vector<Job>>(inputs.all<Job>("in"));
        is<std::optional<Value>>(inputs.last(0)), is<std::optional<Job>>(inputs.last<Job>("in"));
        inputs.for_each([](std::size_t, const Value&) {});
    }
};

struct FullModel : LeastModel {
    void initialize() override {}
    void confluent_transition(const Inputs& in) override { Model::confluent_transition(in); }
    std::optional<double> next_time() const override { return {}; }
    std::optional<Value> result(double) const override { return {}; }
};

struct LeastStepped : Stepped {
    Interface interface() const override { return ports(); }
    void step(double, double, const Held& held, Outputs&) override { hold(held); }
};

struct FullStepped : LeastStepped {
    void initialize() override {}
    bool finished() const override { return false; }
    std::optional<Value> result(double) const override { return {}; }
};

struct LeastFunction : Function {
    Interface interface() const override { return ports(); }
    void call(std::size_t, const Value& in, const Held&, Answers& out) override { out.send(0, in); }
};

struct FullFunction : LeastFunction {
    std::optional<Value> result(double) const override { return {}; }
};

struct LeastContinuous : Continuous {
    Interface interface() const override { return ports(); }
    std::vector<State> states() const override {
        const auto [name, initial, quantum] = State{"x", 0, 1};
        return {{name, initial, quantum}};
    }
    void derivatives(double, Span<const double> x, const Held&, Span<double> dx) const override {
        dx[0] = *Span<const double>(x.data(), x.size()).begin() + *x.end();
    }
};

struct FullContinuous : LeastContinuous {
    std::vector<Threshold> thresholds() const override {
        const Threshold up{"x", 1, Direction::Rising, "y"};
        is<Direction>(up.direction);
        is<double>(State().initial + State().quantum), is<std::string>(State().name);
        return {{up.state, up.level, Direction::Falling, up.port},
                {"x", 1, Direction::Either, "y"}};
    }
    void jump(double, Span<double>, const Held&) override {}
    void output(const Snapshot& now, Outputs& outputs) const override {
        is<double>(now.time()), is<Span<const double>>(now.state()), hold(now.inputs());
        is<Span<const std::size_t>>(now.requantized()), now.send_requantized(outputs);
    }
    std::optional<Value> result(const Snapshot& now) const override { return now.to_map(); }
};

Component build(const Params& params) {
    is<Component>(LeastModel()), is<Component>(std::make_unique<FullModel>());
    is<Component>(SteppedAdapter(LeastStepped(), params.get<double>("dt")));
    is<Component>(SteppedAdapter(std::make_unique<FullStepped>(), Grid::fraction(1, 3)));
    is<Component>(FunctionAdapter(LeastFunction())), is<Component>(FunctionAdapter(FullFunction()));
    is<Component>(FunctionAdapter("in", "out", [](const Value& value) { return value; }));
    is<Component>(ContinuousAdapter(LeastContinuous(), Method::Qss1));
    if (params.value("a")) throw Params::refuse("a", "reason");
    return ContinuousAdapter(FullContinuous(), Method::Qss2, Grid(params.get_or("dt", 0.1)));
}

template <class Terms>
Terms terms(Terms terms) {
    terms.wait = terms.deadline = terms.silence = std::chrono::seconds(1);
    terms.token_file = terms.tls_ca = terms.tls_name = terms.tls_cert = terms.tls_key = "text";
    return terms;
}

void drive(const Catalogue& types) {
    ConnectOptions options = terms(ConnectOptions());
    options.name = "host", options.transport = Transport::Grpc;
    is<Component>(Connection::connect("address").create("Type"));
    is<Component>(Connection::connect("address", options).create("Type", {{"a", 1}}));
    HostSpec host = terms(HostSpec::builtin());
    host.folder = "folder", host.launch = {"ssh", "node"};
    is<std::vector<HostSpec>>(
        {HostSpec::command({"a"}), HostSpec::python("a"), HostSpec::address("a")});
    Launcher launcher;
    launcher.types = types, launcher.transport = Transport::Auto;
    launcher.sambridge_command = {"sambridge"}, launcher.interpreter = "python";
    is<Connection>(launcher.connect("host", host));
    is<Component>(launcher.load("path")), is<Component>(launcher.load("path", {{"a", 1}}));
    is<Component>(types.create("Type"));

    Simulator model(types.create("Type", {{"a", 1}}));
    is<Interface>(model.interface()), is<std::optional<Value>>(model.result(0));
    is<double>(model.initialize() + model.time_advance() + model.last_time() + model.next_time());
    is<double>(model.internal_transition() + model.confluent_transition(model.output()));
    is<double>(model.external_transition(1, std::nullopt, {{"in", 1}}));
}

#if SAMBRIDGE_ADEVS_PINS
using Message = Job*;
#else
using Message = adevs::PortValue<Job*>;
#endif

Component both_ways(AdevsAdapter<Message>::Pin pin, AdevsProxy<Message, double>::Pin other) {
    auto proxy = std::make_shared<AdevsProxy<Message>>(Catalogue::builtin().create("Processor"));
    proxy->input("in", pin).input<Job>("in", pin).output("out", pin).output<Job>("out", pin);
    is<std::optional<Value>>(proxy->ignore(other).receivers_own_pointers().result(0));
    return AdevsAdapter(std::shared_ptr<adevs::Atomic<Message>>(proxy))
        .input("in", pin)
        .input<Job>({"in", "any", "m"}, pin)
        .output("out", pin)
        .output<Job>("out", pin)
        .ignore(other)
        .receivers_own_pointers()
        .with_result([](double time) { return Value(time); });
}

int main(int argc, char** argv) {
    ModelType type("Type", build);
    type.doc("text").interface(ports()).thread_safe();
    type.params({Param::required("a", "int"), Param::optional("b", "int")});
    type.params({Param::with_default("c", "int", 1)});
    is<Catalogue>(Catalogue().with(type));
    return serve({type, {"Other", [](const Params&) { return FullModel(); }}}, argc, argv);
}
