// How a job crosses a port.
#pragma once

#include <sambridge/sambridge.hpp>

#include "job.hpp"

template <>
struct sambridge::Translator<Job> {
    static Value encode(const Job& job) {
        return Value::record("Job", {{"id", job.id}, {"time", job.time}});
    }
    static Job decode(const Value& job) {
        return {job["id"].decode<int>(), job["time"].decode<double>()};
    }
    static std::string type() { return "Job{id: int, time: float}"; }
};
