// Reaches a host as its arguments say, and prints the first output of a model there.
//
//     client connect ADDRESS TOKEN_FILE TLS_CA [TLS_CERT TLS_KEY]
//     client address ADDRESS TOKEN_FILE TLS_CA [TLS_CERT TLS_KEY]
//     client builtin SAMBRIDGE
//     client python INTERPRETER FILE
#include <iostream>
#include <sambridge/sambridge.hpp>

using namespace sambridge;

namespace {

Connection reach(std::vector<std::string> args) {
    args.resize(7);
    const auto secured = [&](auto terms) {
        terms.token_file = args[3], terms.tls_ca = args[4];
        terms.tls_cert = args[5], terms.tls_key = args[6];
        return terms;
    };
    if (args[1] == "connect") return Connection::connect(args[2], secured(ConnectOptions()));
    Launcher launcher;
    if (args[1] == "address") return launcher.connect("far", secured(HostSpec::address(args[2])));
    if (args[1] == "builtin") {
        launcher.sambridge_command = {args[2]};
        return launcher.connect("rust", HostSpec::builtin());
    }
    launcher.interpreter = args[2];
    return launcher.connect("py", HostSpec::python(args[3]));
}

}  // namespace

int main(int argc, char** argv) try {
    const Connection host = reach({argv, argv + argc});
    Simulator model(std::string(argv[1]) == "python"
                        ? host.create("Tank", {{"level", 5}, {"demand", 4}})
                        : host.create("Generator", {{"period", 1}}));
    model.initialize();
    std::cout << model.output().at(0).second << '\n';
} catch (const Error& error) {
    std::cerr << error.what() << '\n';
    return 1;
}
