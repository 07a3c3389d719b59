#include "check.hpp"

#include <cstdlib>
#include <iostream>
#include <map>

using sambridge::Value;

namespace {

std::map<std::string, void (*)()>& cases() {
    static std::map<std::string, void (*)()> all;
    return all;
}

}  // namespace

bool add_case(const char* name, void (*body)()) { return cases().emplace(name, body).second; }

void check(bool holds, const std::string& complaint, const char* file, int line) {
    if (holds) return;
    std::cerr << file << ':' << line << ": " << complaint << '\n';
    std::_Exit(1);
}

void check_equal(const Value& actual, const Value& expected, const char* file, int line) {
    if (actual == expected) return;
    check(false, "got\n" + actual.to_string() + "\nand not\n" + expected.to_string(), file, line);
}

void check_fails(const std::function<void()>& call, const std::string& expected, const char* file,
                 int line) {
    std::string text = "no error";
    try {
        call();
    } catch (const sambridge::Error& error) {
        text = error.what();
    }
    check(text.find(expected) != std::string::npos, "got " + text + "\nand not " + expected, file,
          line);
}

Lines run_until(sambridge::Simulator& simulator, double until) {
    Lines lines;
    while (simulator.next_time() <= until) {
        const std::string time = Value(simulator.next_time()).to_string();
        for (const auto& [port, value] : simulator.output()) {
            lines.push_back(time + " " + port + " " + value.to_string());
        }
        simulator.internal_transition();
    }
    return lines;
}

sambridge::Simulator started(sambridge::Component model) {
    sambridge::Simulator simulator(std::move(model));
    simulator.initialize();
    return simulator;
}

// Runs the case that is named, or else lists them all.
int main(int argc, char** argv) {
    if (argc > 1) {
        cases().at(argv[1])();
        return 0;
    }
    for (const auto& entry : cases()) std::cout << entry.first << '\n';
}
