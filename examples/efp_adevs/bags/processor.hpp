// A model for adevs 2.x to 3.3.1, which knows nothing of sambridge.
#pragma once

#include <adevs.h>

#include <optional>

#include "../job.hpp"

using Message = adevs::PortValue<Job*>;

// Passes a job on after a fixed time, and drops those that arrive meanwhile.
class Processor : public adevs::Atomic<Message> {
public:
    static constexpr int in = 0, out = 1;

    explicit Processor(double time) : time_(time) {}

    double ta() override { return job_ ? left_ : adevs_inf<double>(); }

    void output_func(adevs::Bag<Message>& outputs) override {
        outputs.insert(Message(out, new Job(*job_)));
    }

    void gc_output(adevs::Bag<Message>& outputs) override {
        for (const Message& message : outputs) delete message.value;
    }

    void delta_int() override { job_.reset(); }

    void delta_ext(double elapsed, const adevs::Bag<Message>& inputs) override {
        left_ = job_ ? left_ - elapsed : time_;
        if (!job_) job_ = *(*inputs.begin()).value;
    }

    void delta_conf(const adevs::Bag<Message>& inputs) override {
        delta_int();
        delta_ext(0, inputs);
    }

private:
    double time_, left_ = 0;
    std::optional<Job> job_;
};
