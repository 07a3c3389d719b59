// The whole SDK, apart from its support for adevs, which is in <sambridge/adevs.hpp>.
#pragma once

#include "sambridge/adapters.hpp"
#include "sambridge/catalogue.hpp"
#include "sambridge/connection.hpp"
#include "sambridge/model.hpp"
#include "sambridge/simulator.hpp"
