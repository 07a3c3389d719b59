// adevs's time and ours. Its infinity is the time type's maximum.
#pragma once

#include <cmath>
#include <string>
#include <type_traits>

#include "sambridge/adevs/generation.hpp"
#include "sambridge/model.hpp"

namespace sambridge::detail {

template <class T>
struct Time {
    static_assert(std::is_same_v<T, double> || std::is_same_v<T, int> || std::is_same_v<T, long>,
                  "an adevs model can be wrapped only if its time is double, int or long: "
                  "other times, such as sd_time, cannot cross a port unchanged");

    static double ours(T time) {
        if (time >= adevs_inf<T>()) return infinity;
        const auto converted = static_cast<double>(time);
        if (std::is_integral_v<T> && converted > 0x1p53) {
            throw Error("adevs's time " + std::to_string(time) + " is too large for a float");
        }
        return converted;
    }

    static T theirs(double time) {
        if (time == infinity) return adevs_inf<T>();
        if (std::is_integral_v<T> &&
            (time != std::floor(time) || time >= static_cast<double>(adevs_inf<T>()))) {
            throw Error(
                "the time " + Value(time).to_string() + " does not fit adevs's integer time",
                "keep the events at this port on whole numbers, or use `double` in adevs");
        }
        return static_cast<T>(time);
    }
};

// The time nearest to `time` that is not before `last` and is before `next`.
inline double before_event(double time, double last, double next) {
    return std::fmax(std::fmin(time, std::nextafter(next, 0.0)), last);
}

}  // namespace sambridge::detail
