// The message of the ef-p model.
#pragma once

struct Job {
    int id;
    double time;
};
