// Seeded random adevs networks: nested, with structure change, and with times that are not exact
// in binary and yet often meet.
#pragma once

#include <array>
#include <cstdint>
#include <map>

#include "dialect.hpp"

using Number = std::int64_t;
using Pins = std::array<Pin, 2>;

// What the models of one network have been through.
struct Census {
    // For each atomic model: the calls of its output function, and a hash of all its calls.
    std::map<std::string, std::array<Number, 2>> models;
    int confluent_with_outside = 0, births = 0, deaths = 0;

    sambridge::Value to_value() const;
};

struct RandomNetwork {
    std::shared_ptr<Census> census;
    Net<Number>* net;
    Pins inputs, outputs;
};

// The caller owns the network.
RandomNetwork random_network(int seed);

// A model that puts out negative numbers on these pins for ever.
Atom<Number>* random_player(int seed, Pins outputs);

// `Network` has the inputs `x0` and `x1`, the outputs `y0` and `y1`, and its census as its result.
// `Player` has the outputs `x0` and `x1`. Both take a `seed`.
sambridge::Catalogue network_types();
