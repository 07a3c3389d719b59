// A model for adevs 3.4, which knows nothing of sambridge.
#pragma once

#include <adevs/adevs.h>

#include <list>
#include <optional>

#include "../job.hpp"

using Message = adevs::PinValue<Job>;

// Passes a job on after a fixed time, and drops those that arrive meanwhile.
class Processor : public adevs::Atomic<Job> {
public:
    const adevs::pin_t in, out;

    explicit Processor(double time) : time_(time) {}

    double ta() override { return job_ ? left_ : adevs_inf<double>(); }

    void output_func(std::list<Message>& outputs) override { outputs.emplace_back(out, *job_); }

    void delta_int() override { job_.reset(); }

    void delta_ext(double elapsed, const std::list<Message>& inputs) override {
        left_ = job_ ? left_ - elapsed : time_;
        if (!job_) job_ = inputs.front().value;
    }

    void delta_conf(const std::list<Message>& inputs) override {
        delta_int();
        delta_ext(0, inputs);
    }

private:
    double time_, left_ = 0;
    std::optional<Job> job_;
};
