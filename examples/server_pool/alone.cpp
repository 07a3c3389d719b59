// The server pool in adevs alone. It prints the time, the job and the server of each departure.
#include <adevs.h>

#include <cfloat>
#include <cstddef>
#include <cstdio>
#include <deque>
#include <map>
#include <set>

namespace {

constexpr int kNobody = -1;

struct Job {
    int id;
    int server;
};

using Atomic = adevs::Atomic<Job>;
using Jobs = adevs::Bag<Job>;

struct Arrivals : Atomic {
    int next = 1;
    double ta() override { return next == 1 ? 0 : 0.75; }
    void output_func(Jobs& out) override { out.insert({next, kNobody}); }
    void delta_int() override { ++next; }
    void delta_ext(double, const Jobs&) override {}
    void delta_conf(const Jobs&) override {}
    void gc_output(Jobs&) override {}
};

struct Server : Atomic {
    Job job{};
    double left = DBL_MAX;
    int number;
    explicit Server(int own) : number(own) {}
    double ta() override { return left; }
    void output_func(Jobs& out) override { out.insert(job); }
    void delta_int() override { left = DBL_MAX; }
    void delta_ext(double elapsed, const Jobs& in) override {
        left -= elapsed;
        for (const Job& given : in) {
            if (given.server == number) {
                job = given;
                left = (job.id / 40 % 2 ? 0.3 : 3.1) + job.id % 7 / 10.0;
            }
        }
    }
    void delta_conf(const Jobs& in) override {
        delta_int();
        delta_ext(0, in);
    }
    void gc_output(Jobs&) override {}
};

struct Queue : Atomic {
    std::deque<int> waiting;
    std::set<int> idle, hired;
    bool wants_more() const { return waiting.size() > 2 * hired.size() && hired.size() < 8; }
    double ta() override { return !idle.empty() || wants_more() ? 0 : DBL_MAX; }
    void output_func(Jobs& out) override {
        if (!idle.empty() && !waiting.empty()) out.insert({waiting.front(), *idle.begin()});
    }
    void delta_int() override {
        if (idle.empty()) {
            int number = 0;
            while (hired.count(number)) ++number;
            hired.insert(number);
            idle.insert(number);
            return;
        }
        if (waiting.empty()) {
            hired.erase(*idle.begin());
        } else {
            waiting.pop_front();
        }
        idle.erase(idle.begin());
    }
    void delta_ext(double, const Jobs& in) override {
        for (const Job& job : in) {
            if (job.server == kNobody) {
                waiting.push_back(job.id);
            } else {
                idle.insert(job.server);
            }
        }
    }
    void delta_conf(const Jobs& in) override {
        delta_int();
        delta_ext(0, in);
    }
    void gc_output(Jobs&) override {}
    bool model_transition() override { return true; }
};

// adevs deletes the servers that leave it.
struct Pool : adevs::Network<Job> {
    Arrivals arrivals;
    Queue queue;
    std::map<int, Server*> servers;
    Pool() {
        arrivals.setParent(this);
        queue.setParent(this);
    }
    ~Pool() override {
        for (auto& [number, server] : servers) delete server;
    }
    void getComponents(adevs::Set<adevs::Devs<Job>*>& all) override {
        all.insert(&arrivals);
        all.insert(&queue);
        for (auto& [number, server] : servers) all.insert(server);
    }
    void route(const Job& job, adevs::Devs<Job>* from, adevs::Bag<adevs::Event<Job>>& to) override {
        if (from != &queue) return to.insert({&queue, job});
        for (auto& [number, server] : servers) to.insert({server, job});
    }
    bool model_transition() override {
        for (int number = 0; number < 8; ++number) {
            if (!queue.hired.count(number)) {
                servers.erase(number);
            } else if (!servers.count(number)) {
                (servers[number] = new Server(number))->setParent(this);
            }
        }
        return false;
    }
};

struct Printer : adevs::EventListener<Job> {
    void outputEvent(adevs::Event<Job> event, double time) override {
        if (dynamic_cast<Server*>(event.model)) {
            std::printf("%.17g %d %d\n", time, event.value.id, event.value.server);
        }
    }
};

}  // namespace

int main() {
    Pool pool;
    Printer printer;
    adevs::Simulator<Job> simulator(&pool);
    simulator.addEventListener(&printer);
    while (simulator.nextEventTime() <= 200) simulator.execNextEvent();
}
