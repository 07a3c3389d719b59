// Written by `sambridge types`. Change the types there, and run it again.
// clang-format off
#pragma once

#include <cstdint>
#include <map>
#include <sambridge/sambridge.hpp>
#include <string>
#include <vector>

struct TrackData {
    std::int64_t id{};
    double xposition{};
    double yposition{};
    double heading{};
};

template <>
struct sambridge::Translator<::TrackData> {
    static Value encode(const ::TrackData& message) {
        return Value::record("TrackData", {
            {"id", message.id},
            {"xposition", message.xposition},
            {"yposition", message.yposition},
            {"heading", message.heading},
        });
    }
    static ::TrackData decode(const Value& value) {
        return {
            value["id"].decode<std::int64_t>(),
            value["xposition"].decode<double>(),
            value["yposition"].decode<double>(),
            value["heading"].decode<double>(),
        };
    }
    static std::string type() { return "TrackData{id: int, xposition: float, yposition: float, heading: float}"; }
};
