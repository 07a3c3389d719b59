#pragma once

#include "sambridge/sambridge.hpp"

// One type of each kind that saves a sum of its inputs and of numbers from `rand()`.
void add_savables(sambridge::Catalogue& types);
