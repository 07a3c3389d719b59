// Code that is not DEVS, as models. docs/adapters.md has the timing, which is that of Rust.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "sambridge/model.hpp"

namespace sambridge {

/// Evenly spaced times from 0. Point k is the float nearest to k times the exact step.
class Grid {
public:
    /// A grid whose step is the decimal or fraction that `step` was most likely written as.
    Grid(double step);

    /// A grid whose step is `numerator / denominator`.
    static Grid fraction(std::uint64_t numerator, std::uint64_t denominator);

private:
    friend detail::Access;
    explicit Grid(std::shared_ptr<const ffi::Grid> grid) : grid_(std::move(grid)) {}

    std::shared_ptr<const ffi::Grid> grid_;
};

/// Which step an input belongs to.
enum class InputTiming {
    /// A step sees the last value before its end, as if that had held throughout.
    End,
    /// A step sees the values held at its start, as under an FMI master.
    Start,
    /// An input within a step ends a shorter step at its own time. Outputs stay on the grid.
    Split
};

/// Code that advances in steps of one length.
class Stepped {
public:
    virtual ~Stepped() = default;

    /// The ports.
    virtual Interface interface() const = 0;

    /// Enters the initial state, at time 0.
    virtual void initialize() {}

    /// Which step an input belongs to. It is asked once, after initialization.
    virtual InputTiming input_timing() const { return InputTiming::End; }

    /// Puts out the messages of time 0. It is asked after initialization, and again whenever input
    /// arrives at time 0. A port whose messages have changed puts them out again.
    virtual void initial_output(const Held& /*inputs*/, Outputs& /*outputs*/) {}

    /// Advances from `t` to `t + dt`, when the outputs leave.
    virtual void step(double t, double dt, const Held& inputs, Outputs& outputs) = 0;

    /// Whether there are no more steps. It is asked after initialization and after each step.
    virtual bool finished() const { return false; }

    /// What the model has to show for a run that has reached `time`.
    virtual std::optional<Value> result(double /*time*/) const { return std::nullopt; }
};

/// Runs `Stepped` code as a model.
class SteppedAdapter : public Component {
public:
    /// Takes the code, or a `std::unique_ptr` to it. Step k ends at point k of the grid.
    template <class Code>
    SteppedAdapter(Code code, const Grid& grid)
        : Component(adapt(detail::own<Stepped>(std::move(code)), grid)) {}

private:
    static Component adapt(std::unique_ptr<Stepped> code, const Grid& grid);
};

/// Code that answers each input at the same logical time.
class Function {
public:
    virtual ~Function() = default;

    /// The ports.
    virtual Interface interface() const = 0;

    /// Answers one message, which arrived on the input at position `port`. `inputs` already holds
    /// all that arrived with it.
    virtual void call(std::size_t port, const Value& value, const Held& inputs,
                      Answers& answers) = 0;

    /// What the function has to show for a run that has reached `time`.
    virtual std::optional<Value> result(double /*time*/) const { return std::nullopt; }
};

/// Runs a `Function` as a model that is passive until input arrives.
class FunctionAdapter : public Component {
public:
    /// Takes the code, or a `std::unique_ptr` to it.
    template <class Code, std::enable_if_t<detail::provides<Function, Code>, int> = 0>
    explicit FunctionAdapter(Code code)
        : Component(adapt(detail::own<Function>(std::move(code)))) {}

    /// A model that answers each message on `input` with one on `output`.
    FunctionAdapter(Port input, Port output, std::function<Value(const Value&)> answer);

private:
    static Component adapt(std::unique_ptr<Function> code);
};

/// Items that are lent for one call, as `std::span` is in C++20.
template <class T>
class Span {
public:
    /// The `size` items from `items` on, which it does not own.
    Span(T* items, std::size_t size) : items_(items), size_(size) {}

    /// The item at a position. Throws if there is none.
    T& operator[](std::size_t position) const {
        if (position < size_) return items_[position];
        throw Error("position " + std::to_string(position) + " is out of range, as the size is " +
                    std::to_string(size_));
    }
    /// The number of items.
    std::size_t size() const { return size_; }
    /// The items as an array, and as a range.
    T* data() const { return items_; }
    T* begin() const { return items_; }
    T* end() const { return items_ + size_; }

private:
    T* items_;
    std::size_t size_;
};

/// One state of a `Continuous` model.
struct State {
    /// Its name in results and thresholds, and that of the output on which it leaves by default.
    std::string name;
    /// Its value at time 0.
    double initial;
    /// It is requantized whenever it is this far from the value that the derivatives see.
    double quantum;
};

/// Which crossings of a `Threshold` are put out.
enum class Direction { Rising, Falling, Either };

/// Puts out `level` on `port` when `state` reaches it in `direction`, or jumps across it.
struct Threshold {
    std::string state;
    double level;
    Direction direction;
    std::string port;
};

/// How the derivatives see a state between its events: as a constant, or as a straight line.
enum class Method { Qss1, Qss2 };

/// A `Continuous` model at one instant.
class Snapshot : public detail::Lent<const ffi::Snapshot> {
public:
    using Lent::Lent;

    /// The logical time.
    double time() const;

    /// The value of every state.
    Span<const double> state() const;

    /// The positions of the states that are being requantized.
    Span<const std::size_t> requantized() const;

    /// The values on the input ports.
    Held inputs() const;

    /// Puts out each requantized state on the port of its name, where there is one.
    void send_requantized(Outputs& outputs) const;

    /// The value of every state, by name.
    Value to_map() const;
};

/// Ordinary differential equations.
class Continuous {
public:
    virtual ~Continuous() = default;

    /// The ports.
    virtual Interface interface() const = 0;

    /// The states, in the order of every span that the other functions get.
    virtual std::vector<State> states() const = 0;

    /// Writes each state's derivative to `rates`, which start as zeros. It must have no side
    /// effects, because it is also asked about times that may never be reached.
    virtual void derivatives(double t, Span<const double> state, const Held& inputs,
                             Span<double> rates) const = 0;

    /// The levels whose crossings are put out.
    virtual std::vector<Threshold> thresholds() const { return {}; }

    /// Input has arrived. A state that is changed here is requantized at the same logical time.
    virtual void jump(double /*t*/, Span<double> /*state*/, const Held& /*inputs*/) {}

    /// Puts out messages at time 0 and whenever a state is requantized, without side effects.
    virtual void output(const Snapshot& now, Outputs& outputs) const {
        now.send_requantized(outputs);
    }

    /// What the model has to show at the time that a run has reached. By default, its states.
    virtual std::optional<Value> result(const Snapshot& now) const { return now.to_map(); }
};

/// Runs `Continuous` equations as a model, by quantized integration.
class ContinuousAdapter : public Component {
public:
    /// Takes the code, or a `std::unique_ptr` to it. With `sample`, every state is also
    /// requantized, and so put out, at each point of that grid.
    template <class Code>
    ContinuousAdapter(Code code, Method method, const std::optional<Grid>& sample = std::nullopt)
        : Component(adapt(detail::own<Continuous>(std::move(code)), method, sample)) {}

private:
    static Component adapt(std::unique_ptr<Continuous> code, Method method,
                           const std::optional<Grid>& sample);
};

}  // namespace sambridge
