// One remote event over CORBA: `omniorb unix|tcp` forks a server and calls it through that kind of
// socket. benches/src/peer.rs says how it is driven.

#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <filesystem>
#include <iostream>
#include <string>

#include "abstract_model.hh"

namespace {

// Puts out 1.0 at time 1, 2.0 at time 2, and so on.
class Ticker : public POA_sam::AbstractModel {
public:
    double doInitialize() override {
        count_ = 1;
        return left_ = 1;
    }

    double timeAdvance() override { return left_; }

    sam::Bag* outputFunction() override {
        auto* bag = new sam::Bag(1);
        bag->length(1);
        (*bag)[0] = {0, count_};
        return bag;
    }

    double internalTransition() override {
        ++count_;
        return left_ = 1;
    }

    double externalTransition(double elapsed, const sam::Bag&) override { return left_ -= elapsed; }

    double confluentTransition(const sam::Bag&) override { return internalTransition(); }

private:
    double count_ = 0;
    double left_ = 0;
};

CORBA::ORB_ptr start_orb(const std::string& endpoint) {
    // One thread per connection, which then need not be watched for concurrent calls, and none of
    // the bookkeeping that a single client does not use.
    const char* options[][2] = {{"endPoint", endpoint.c_str()},
                                {"threadPerConnectionPolicy", "1"},
                                {"maxServerThreadPerConnection", "1"},
                                {"supportCurrent", "0"},
                                {"scanGranularity", "0"},
                                {"verifyObjectExistsAndType", "0"},
                                {nullptr, nullptr}};
    int no_arguments = 0;
    return CORBA::ORB_init(no_arguments, nullptr, "omniORB4", options);
}

// Writes the model's reference to `line`, and serves until the other end closes it.
void serve(const std::string& endpoint, int line) {
    CORBA::ORB_var orb = start_orb(endpoint);
    CORBA::Object_var root = orb->resolve_initial_references("RootPOA");
    PortableServer::POA_var poa = PortableServer::POA::_narrow(root);
    PortableServer::Servant_var<Ticker> ticker = new Ticker;
    sam::AbstractModel_var model = ticker->_this();
    PortableServer::POAManager_var(poa->the_POAManager())->activate();
    const std::string reference = CORBA::String_var(orb->object_to_string(model)).in();
    char end;
    if (write(line, reference.data(), reference.size()) < 0 || read(line, &end, 1) < 0) {
        std::perror("the line to the client");
    }
    orb->destroy();
}

bool drive(const std::string& endpoint, int line) {
    char reference[4096] = {};
    if (read(line, reference, sizeof reference - 1) <= 0) return false;
    CORBA::ORB_var orb = start_orb(endpoint);
    CORBA::Object_var object = orb->string_to_object(reference);
    sam::AbstractModel_var model = sam::AbstractModel::_narrow(object);
    double time = model->doInitialize();
    bool right = true;
    std::cout << "ready" << std::endl;
    for (long events; right && std::cin >> events;) {
        const auto start = std::chrono::steady_clock::now();
        for (; right && events > 0; --events) {
            sam::Bag_var bag = model->outputFunction();
            right = bag->length() == 1 && bag[0].value == time;
            time += model->internalTransition();
        }
        const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
        if (right) std::cout << "{\"seconds\": " << taken.count() << "}" << std::endl;
    }
    if (!right) std::cerr << "a wrong tick before t = " << time << "\n";
    orb->destroy();
    return right;
}

}  // namespace

int main(int argc, char** argv) {
    const std::string kind = argc == 2 ? argv[1] : "";
    if (kind != "unix" && kind != "tcp") {
        std::cerr << "usage: omniorb unix|tcp\n";
        return 2;
    }
    std::string folder = std::filesystem::temp_directory_path() / "sambridge-bench-XXXXXX";
    int line[2];
    if (!mkdtemp(folder.data()) || socketpair(AF_UNIX, SOCK_SEQPACKET, 0, line) != 0) {
        std::perror("omniorb");
        return 1;
    }
    // Without an endpoint, omniORB would listen on every interface.
    const std::string endpoint =
        kind == "tcp" ? "giop:tcp:127.0.0.1:" : "giop:unix:" + folder + "/socket";
    const pid_t server = fork();
    close(line[server == 0 ? 0 : 1]);
    if (server == 0) {
        serve(endpoint, line[1]);
        return 0;
    }
    const bool right = drive(endpoint, line[0]);
    close(line[0]);
    waitpid(server, nullptr, 0);
    std::filesystem::remove_all(folder);
    return right ? 0 : 1;
}
