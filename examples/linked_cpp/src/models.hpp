#pragma once

#include <memory>
#include <sambridge/sambridge.hpp>

std::unique_ptr<sambridge::Catalogue> model_types();
