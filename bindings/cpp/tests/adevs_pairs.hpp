#pragma once

#include <sambridge/sambridge.hpp>

// Adds a `Source` and a `Sink` for each of `Number`, `Text`, `Task` and `Parcel`.
void add_adevs_pairs(sambridge::Catalogue& types);
