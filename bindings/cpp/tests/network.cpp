#include "network.hpp"

#include <cstring>
#include <deque>

using sambridge::Value;

namespace {

std::uint64_t mix(std::uint64_t a, std::uint64_t b) {
    for (int round = 0; round < 3; ++round) a = (a ^ (a >> 31)) * 6364136223846793005u + b + 1;
    return a ^ (a >> 29);
}

struct Dice {
    std::uint64_t state;
    std::size_t below(std::size_t limit) { return (state = mix(state, 0)) % limit; }
};

Pins new_pins() { return {new_pin(), new_pin()}; }

// Every call and every argument, to the last bit, changes all that it does afterwards. Only the
// order within a bag does not, since adevs takes that from addresses.
class Cell : public Atom<Number> {
public:
    Cell(std::shared_ptr<Census> census, std::string name, std::uint64_t seed, Pins in, Pins out)
        : inputs(in),
          outputs(out),
          census_(std::move(census)),
          name_(std::move(name)),
          dice_{seed} {
        draw();
    }

    double ta() override { return sigma_; }

    void output_func(Bag<Number>& bag) override {
        ++census_->models[name_][0];
        for (std::size_t left = dice_.below(3); left > 0; --left) {
            const auto number = static_cast<Number>(dice_.below(1000)) + 1;
            put<Number>(bag, outputs[dice_.below(2)], is_player() ? -number : number);
        }
    }

    void delta_int() override {
        draw();
        after_event();
    }

    void delta_ext(double elapsed, const Bag<Number>& bag) override {
        std::uint64_t bits;
        std::memcpy(&bits, &elapsed, sizeof bits);
        absorb(bits, bag);
        if (sigma_ == adevs_inf<double>() || dice_.below(2)) return draw();
        sigma_ = std::max(sigma_ - elapsed, 0.0);
    }

    void delta_conf(const Bag<Number>& bag) override {
        for (const auto& message : bag) census_->confluent_with_outside += message.value < 0;
        absorb(1, bag);
        delta_int();
    }

    const Pins inputs, outputs;
    std::function<void()> after_event = [] {};

#if !SAMBRIDGE_ADEVS_PINS
    bool model_transition() override { return name_.back() == '!'; }
#endif

private:
    bool is_player() const { return name_ == "player"; }

    void absorb(std::uint64_t sum, const Bag<Number>& bag) {
        for (const auto& message : bag) {
            sum += mix(static_cast<std::uint64_t>(message.value), pin_of(message) == inputs[0]);
        }
        dice_.state = mix(dice_.state, sum);
    }

    void draw() {
        const double times[] = {0, 0.1, 0.1, 0.1, 0.2, 0.3, 0.7, 1.0 / 3, adevs_inf<double>()};
        sigma_ = times[dice_.below(is_player() ? 8 : 9)];
        census_->models[name_][1] = static_cast<Number>(dice_.state >> 1);
    }

    std::shared_ptr<Census> census_;
    std::string name_;
    Dice dice_;
    double sigma_ = 0;
};

// A network whose first cell, at each of its events, adds a cell or removes the oldest one. All of
// its cells have the network's own pins.
#if SAMBRIDGE_ADEVS_PINS
class Colony : public adevs::Coupled<Number> {
protected:
    void settle(Cell* cell) {
        cells_.emplace_back(cell);
        add_atomic(cells_.back());
        for (const Pin& pin : cell->inputs) create_coupling(pin, cells_.back());
    }
    void evict() {
        for (const Pin& pin : cells_[1]->inputs) remove_coupling(pin, cells_[1]);
        remove_atomic(cells_[1]);
        cells_.erase(cells_.begin() + 1);
    }
    void on_event() { change(); }
    virtual void change() = 0;

    std::deque<std::shared_ptr<Cell>> cells_;
};
#else
class Colony : public adevs::Network<Io<Number>> {
    using Devs = adevs::Devs<Io<Number>>;

public:
    ~Colony() override {
        for (Cell* cell : cells_) delete cell;
    }
    void getComponents(adevs::Set<Devs*>& all) override {
        all.insert(cells_.begin(), cells_.end());
    }
    void route(const Io<Number>& message, Devs* source,
               adevs::Bag<adevs::Event<Io<Number>>>& to) override {
        if (source != this) return to.insert({this, message});
        for (Cell* cell : cells_) to.insert({cell, message});
    }
    bool model_transition() override {
        if (std::exchange(due_, false)) change();
        return false;
    }

protected:
    void settle(Cell* cell) {
        cells_.push_back(cell);
        cell->setParent(this);
    }
    // The simulator deletes it.
    void evict() { cells_.erase(cells_.begin() + 1); }
    void on_event() { due_ = true; }
    virtual void change() = 0;

    std::deque<Cell*> cells_;
    bool due_ = false;
};
#endif

class Nursery : public Colony {
public:
    Nursery(std::shared_ptr<Census> census, const std::string& name, std::uint64_t seed, Pins in,
            Pins out)
        : census_(census), name_(name), dice_{seed} {
        settle(new Cell(census, name + "!", seed, in, out));
        cells_[0]->after_event = [this] { on_event(); };
    }

private:
    void change() override {
        if (cells_.size() > 1 + dice_.below(3)) {
            ++census_->deaths;
            return evict();
        }
        ++census_->births;
        const std::string name = name_ + "+" + std::to_string(++born_);
        settle(
            new Cell(census_, name, dice_.below(1 << 30), cells_[0]->inputs, cells_[0]->outputs));
    }

    std::shared_ptr<Census> census_;
    std::string name_;
    Dice dice_;
    int born_ = 0;
};

#if SAMBRIDGE_ADEVS_PINS
using Handle = const void*;
#else
using Handle = adevs::Devs<Io<Number>>*;
#endif

struct Part {
    Handle model;
    Pins inputs, outputs;
};

RandomNetwork grow(const std::shared_ptr<Census>& census, const std::string& path, Dice& dice,
                   int depth) {
    const RandomNetwork whole{census, new Net<Number>(), new_pins(), new_pins()};
    Net<Number>& net = *whole.net;
    std::vector<Part> parts;
    for (std::size_t left = 2 + dice.below(3); left > 0; --left) {
        const std::string name = path + "." + std::to_string(left);
        const std::size_t kind = dice.below(8), seed = dice.below(1 << 30);
        const Pins in = new_pins(), out = new_pins();
        if (kind < 2 && depth > 0) {
            const RandomNetwork inner = grow(census, name, dice, depth - 1);
            parts.push_back({net.add_net(inner.net), inner.inputs, inner.outputs});
        } else if (kind == 2) {
            parts.push_back({net.add_net(new Nursery(census, name, seed, in, out)), in, out});
        } else {
            parts.push_back(
                {net.add_atom(new Cell(census, name, seed, in, out), {in[0], in[1]}), in, out});
        }
    }
    const auto any_part = [&] { return parts[dice.below(parts.size())]; };
    for (std::size_t side = 0; side < 2; ++side) {
        const Part receiver = any_part(), sender = any_part();
        net.link(&net, whole.inputs[side], receiver.model, receiver.inputs[dice.below(2)]);
        net.link(sender.model, sender.outputs[dice.below(2)], &net, whole.outputs[side]);
        for (const Part& from : parts) {
            const Part to = any_part();
            if (to.model == from.model) continue;
            net.link(from.model, from.outputs[side], to.model, to.inputs[dice.below(2)]);
        }
    }
    return whole;
}

}  // namespace

Value Census::to_value() const {
    sambridge::Fields entries;
    for (const auto& [name, seen] : models)
        entries.emplace_back(name, Value::list({seen[0], seen[1]}));
    return Value::map(entries);
}

RandomNetwork random_network(int seed) {
    Dice dice{static_cast<std::uint64_t>(seed)};
    return grow(std::make_shared<Census>(), "net", dice, 2);
}

Atom<Number>* random_player(int seed, Pins outputs) {
    return new Cell(std::make_shared<Census>(), "player", mix(7, static_cast<std::uint64_t>(seed)),
                    new_pins(), outputs);
}

sambridge::Catalogue network_types() {
    const auto network = [](const sambridge::Params& params) {
        const RandomNetwork random = random_network(params.get<int>("seed"));
        return sambridge::AdevsAdapter(std::shared_ptr<Net<Number>>(random.net))
            .input("x0", random.inputs[0])
            .input("x1", random.inputs[1])
            .output("y0", random.outputs[0])
            .output("y1", random.outputs[1])
            .with_result([census = random.census](double) { return census->to_value(); });
    };
    const auto player = [](const sambridge::Params& params) {
        const Pins pins = new_pins();
        const std::shared_ptr<Atom<Number>> model(random_player(params.get<int>("seed"), pins));
        return sambridge::AdevsAdapter(model).output("x0", pins[0]).output("x1", pins[1]);
    };
    return {{"Network", network}, {"Player", player}};
}
