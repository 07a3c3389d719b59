// A message that counts its instances, with a base class for pointers to have.
#pragma once

#include <sambridge/sambridge.hpp>

struct Cargo {
    Cargo() { ++alive; }
    Cargo(const Cargo&) { ++alive; }
    Cargo& operator=(const Cargo&) = default;
    virtual ~Cargo() { --alive; }

    static inline int alive = 0;
};

struct Parcel : Cargo {
    explicit Parcel(int kilograms = 0) : weight(kilograms) {}
    int weight;
};

template <>
struct sambridge::Translator<Parcel> {
    static Value encode(const Parcel& parcel) { return parcel.weight; }
    static Parcel decode(const Value& weight) { return Parcel(weight.decode<int>()); }
};
