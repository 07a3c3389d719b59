// adevs models as sambridge models, and sambridge models inside adevs. It also includes adevs.
#pragma once

#include "sambridge/adevs/adapter.hpp"
#include "sambridge/adevs/proxy.hpp"
#include "sambridge/sambridge.hpp"
