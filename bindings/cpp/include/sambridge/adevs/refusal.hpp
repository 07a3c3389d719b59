// What cannot be wrapped, in either generation of adevs.
#pragma once

#include "sambridge/error.hpp"

namespace sambridge::detail {

inline Error mealy_refusal() {
    return Error(
        "an adevs Mealy model cannot take input from a port, because its answer would be due in "
        "the cycle whose output has already left",
        "put an ordinary atomic model with a time advance of 0 between the port and it");
}

inline Error feedthrough_refusal() {
    return Error(
        "the adevs network passes an input straight to an output, which would be due in the cycle "
        "whose output has already left",
        "make that coupling in the scenario, or put an atomic model with a time advance of 0 in "
        "it");
}

}  // namespace sambridge::detail
