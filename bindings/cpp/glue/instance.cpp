// Where instances come from, and who drives them: catalogues, hosts, connections and simulators.
#include <signal.h>

#include <cstdio>

#include "crossing.hpp"

namespace sambridge {

using detail::Access;
using detail::checked;
using detail::owned;
using detail::owned_text;
using detail::text;
using detail::to_rust;

namespace {

// As Rust's own `main` does. Otherwise a peer that goes away would end this process too.
void ignore_broken_pipes() {
    struct sigaction current{};
    if (sigaction(SIGPIPE, nullptr, &current) == 0 && current.sa_handler == SIG_DFL) {
        signal(SIGPIPE, SIG_IGN);
    }
}

// Adds what has been given to `keys`, under the names that a scenario uses.
void add_terms(Fields& keys, const detail::ConnectionTerms& terms) {
    using std::pair;
    for (const auto& [key, time] : {pair("wait", terms.wait), pair("deadline", terms.deadline),
                                    pair("silence", terms.silence)}) {
        if (time) keys.emplace_back(key, time->count());
    }
    for (const auto& [key, given] :
         {pair("token_file", terms.token_file), pair("tls_ca", terms.tls_ca),
          pair("tls_name", terms.tls_name), pair("tls_cert", terms.tls_cert),
          pair("tls_key", terms.tls_key)}) {
        if (!given.empty()) keys.emplace_back(key, given);
    }
}

rust::Box<ffi::Launcher> start(const Launcher& launcher) {
    ignore_broken_pipes();
    return ffi::new_launcher(Access::of(launcher.types), launcher.transport == Transport::Grpc,
                             launcher.sambridge_command, launcher.interpreter);
}

}  // namespace

std::optional<Value> Params::value(std::string_view name) const {
    Value found;
    if (!lent_.find(text(name), found)) return std::nullopt;
    return found;
}

std::optional<std::uint64_t> Params::seed() const {
    std::uint64_t found = 0;
    if (!lent_.seed(found)) return std::nullopt;
    return found;
}

Value Params::require(std::string_view name) const {
    return checked([&] { return lent_.require(text(name)); });
}

Catalogue::Catalogue(std::initializer_list<ModelType> types)
    : catalogue_(owned(ffi::empty_catalogue())) {
    for (const ModelType& type : types) with(type);
}

Catalogue Catalogue::builtin() {
    Catalogue catalogue;
    catalogue.catalogue_ = owned(ffi::builtin_catalogue());
    return catalogue;
}

Catalogue& Catalogue::with(const ModelType& type) {
    ffi::TypeText crossing{};
    crossing.name = owned_text(type.name_);
    crossing.doc = owned_text(type.doc_);
    crossing.thread_safe = type.thread_safe_;
    crossing.declares_params = type.params_.has_value();
    for (const Param& param : type.params_.value_or(std::vector<Param>())) {
        crossing.params.push_back({owned_text(param.name_), owned_text(param.type_),
                                   param.required_, to_rust(param.fallback_)});
    }
    crossing.declares_interface = type.interface_.has_value();
    crossing.interface = to_rust(type.interface_.value_or(Interface()));
    auto factory = std::make_unique<ffi::Factory>(ffi::Factory{type.build_});
    catalogue_ =
        owned(checked([&] { return catalogue_->with(std::move(crossing), std::move(factory)); }));
    return *this;
}

Component Catalogue::create(std::string_view type, const Fields& params) const {
    return Access::instance(
        checked([&] { return catalogue_->create(text(type), to_rust(params)); }));
}

const ffi::Catalogue& ffi::unwrap_catalogue(const sambridge::Catalogue& catalogue) noexcept {
    return Access::of(catalogue);
}

rust::Box<ffi::Component> ffi::build(const Factory& factory, const Params& params) {
    return Access::take(factory.build(sambridge::Params(params)));
}

int serve(const Catalogue& catalogue, int argc, const char* const* argv) {
    ignore_broken_pipes();
    // Given no buffer, glibc keeps filling one that earlier output has set up, past any line's end.
    static char line[BUFSIZ];
    std::fflush(stdout);
    std::setvbuf(stdout, line, _IOLBF, sizeof line);
    return Access::of(catalogue).serve(std::vector<std::string>(argv, argv + argc));
}

Connection Connection::connect(std::string_view address, const ConnectOptions& options) {
    HostSpec host = HostSpec::address(std::string(address));
    static_cast<detail::ConnectionTerms&>(host) = options;
    Launcher launcher;
    launcher.transport = options.transport;
    return launcher.connect(options.name.empty() ? address : options.name, host);
}

Component Connection::create(std::string_view type, const Fields& params) const {
    return Access::instance(
        checked([&] { return connection_->create(text(type), to_rust(params)); }));
}

Connection Launcher::connect(std::string_view name, const HostSpec& host) const {
    Fields keys = host.kind_;
    add_terms(keys, host);
    if (!host.launch.empty()) keys.emplace_back("launch", host.launch);
    const std::string folder = host.folder.empty() ? "." : host.folder;
    const Value table = Value::map(keys);
    return Connection(
        owned(checked([&] { return start(*this)->connect(text(name), table, folder); })));
}

Component Launcher::load(const std::string& path, const Fields& overrides) const {
    return Access::instance(
        checked([&] { return start(*this)->prepare(path, to_rust(overrides)); }));
}

Simulator::Simulator(Component model)
    : simulator_(
          owned(checked([&] { return ffi::new_simulator(Access::take(std::move(model))); }))) {}

Interface Simulator::interface() const {
    const auto port = [](const ffi::PortText& crossing) {
        return Port(std::string(crossing.name), std::string(crossing.ty),
                    std::string(crossing.unit));
    };
    const ffi::InterfaceText crossing = simulator_->interface();
    Interface ports;
    for (const ffi::PortText& input : crossing.inputs) ports.input(port(input));
    for (const ffi::PortText& output : crossing.outputs) ports.output(port(output));
    return ports.pure_output(crossing.pure_output).with_time_unit(std::string(crossing.time_unit));
}

void Simulator::check_port(bool input, std::string_view name) const {
    checked([&] { simulator_->check_port(input, text(name)); });
}

double Simulator::last_time() const { return simulator_->last_time(); }

double Simulator::next_time() const { return simulator_->next_time(); }

double Simulator::initialize() {
    return checked([&] { return simulator_->initialize(); });
}

double Simulator::time_advance() const {
    return checked([&] { return simulator_->time_advance(); });
}

Fields Simulator::output() {
    Fields messages;
    for (ffi::Field& message : checked([&] { return simulator_->output(); })) {
        messages.emplace_back(std::string(message.name), std::move(message.value));
    }
    return messages;
}

double Simulator::internal_transition() {
    return checked([&] { return simulator_->internal_transition(); });
}

double Simulator::external_transition(double elapsed, std::optional<double> time,
                                      const Fields& inputs) {
    return checked([&] {
        return simulator_->external_transition(elapsed, time.has_value(), time.value_or(0),
                                               to_rust(inputs));
    });
}

double Simulator::confluent_transition(const Fields& inputs) {
    return checked([&] { return simulator_->confluent_transition(to_rust(inputs)); });
}

std::optional<Value> Simulator::result(double time) const {
    ffi::Optional found = checked([&] { return simulator_->result(time); });
    if (!found.present) return std::nullopt;
    return std::move(found.value);
}

}  // namespace sambridge
