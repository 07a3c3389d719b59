// A model for adevs, which knows nothing of sambridge.
#pragma once

#include <adevs.h>

#include <algorithm>

// Orders a truck when the tank runs low, and pumps its load in when it arrives.
class Station : public adevs::Atomic<adevs::PortValue<double>> {
    using Message = adevs::PortValue<double>;

public:
    enum Port { level, delivery, order, inflow };

    Station(double reorder_at, double load, double pump_rate)
        : reorder_at_(reorder_at), load_(load), pump_rate_(pump_rate) {}

    double ta() override {
        if (phase_ == watching || phase_ == waiting) return adevs_inf<double>();
        return phase_ == pumping ? left_ : 0;
    }

    void output_func(adevs::Bag<Message>& outputs) override {
        if (phase_ == ordering) {
            outputs.insert(Message(order, load_));
        } else {
            outputs.insert(Message(inflow, phase_ == starting ? pump_rate_ : 0));
        }
    }

    void delta_int() override {
        phase_ = phase_ == ordering ? waiting : phase_ == starting ? pumping : watching;
    }

    void delta_ext(double elapsed, const adevs::Bag<Message>& inputs) override {
        if (phase_ == pumping) left_ = std::max(left_ - elapsed, 0.0);
        for (const Message& input : inputs) {
            if (input.port == delivery) {
                phase_ = starting;
                left_ = input.value / pump_rate_;
            } else if (phase_ == watching && input.value <= reorder_at_) {
                phase_ = ordering;
            }
        }
    }

    void delta_conf(const adevs::Bag<Message>& inputs) override {
        delta_int();
        delta_ext(0, inputs);
    }

    void gc_output(adevs::Bag<Message>&) override {}

private:
    // It starts at the end of pumping, so that it states the inflow at time 0.
    enum { watching, ordering, waiting, starting, pumping } phase_ = pumping;
    double reorder_at_, load_, pump_rate_, left_ = 0;
};
