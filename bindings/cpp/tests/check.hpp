// Test cases by name. test_cases.py runs each in a process of its own.
#pragma once

#include <functional>
#include <sambridge/sambridge.hpp>
#include <string>

bool add_case(const char* name, void (*body)());

// Ends the process unless `holds`.
void check(bool holds, const std::string& complaint, const char* file, int line);

// Requires `call` to throw a `sambridge::Error` whose text contains `expected`.
void check_fails(const std::function<void()>& call, const std::string& expected, const char* file,
                 int line);

void check_equal(const sambridge::Value& actual, const sambridge::Value& expected, const char* file,
                 int line);

#define TEST(name)                                          \
    static void name();                                     \
    static const bool name##_added = add_case(#name, name); \
    static void name()

#define CHECK(...) check((__VA_ARGS__), #__VA_ARGS__, __FILE__, __LINE__)
#define CHECK_EQUAL(...) check_equal(__VA_ARGS__, __FILE__, __LINE__)
#define CHECK_FAILS(expected, ...) \
    check_fails([&] { (void)(__VA_ARGS__); }, expected, __FILE__, __LINE__)

// Runs a model with no input up to `until`, and lists its messages as "time port value".
std::vector<std::string> run_until(sambridge::Simulator& simulator, double until);

// A simulator whose model has been initialized.
sambridge::Simulator started(sambridge::Component model);

using Lines = std::vector<std::string>;
