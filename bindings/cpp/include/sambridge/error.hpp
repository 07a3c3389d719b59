// The one exception type.
#pragma once

#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>

#include "sambridge/detail.hpp"

namespace sambridge {

/// What every function of the SDK throws. `what()` says who, when, what, and what to do.
///
/// A model may throw this or anything else. The run then fails with its name and the time.
class Error : public std::runtime_error {
public:
    /// An error that says what went wrong, and perhaps what to do about it.
    explicit Error(std::string_view message, std::string_view help = "");

    // Copies only, so that no error is ever empty.
    Error(const Error&) = default;
    Error& operator=(const Error&) = default;

    /// What went wrong, without who, when or what to do.
    std::string message() const;

private:
    friend detail::Access;
    explicit Error(std::shared_ptr<const ffi::Error> error);

    std::shared_ptr<const ffi::Error> error_;
};

}  // namespace sambridge
