// Between values and what adevs messages carry: objects, pointers of either kind, or `std::any`.
#pragma once

#include <any>
#include <memory>
#include <type_traits>

#include "sambridge/translator.hpp"

namespace sambridge::detail {

// `Content` is the type that a port's messages have, and `Plain` is what it is if none is stated.
template <class P>
struct Holder {
    using Plain = P;

    template <class Content>
    static P make(Content content) {
        return static_cast<P>(std::move(content));
    }
    template <class Content>
    static Value read(const P& payload) {
        return Value(static_cast<const Content&>(payload));
    }
    template <class Content>
    static void release(const P&) {}
};

inline Error wrong_content() {
    return Error("the adevs message is not of the type that was stated for the port");
}

template <class Content, class Base>
Value read_pointee(const Base* pointer) {
    if (!pointer) return {};
    if constexpr (std::is_polymorphic_v<Base>) {
        const auto* content = dynamic_cast<const Content*>(pointer);
        if (!content) throw wrong_content();
        return Value(*content);
    } else {
        return Value(*static_cast<const Content*>(pointer));
    }
}

template <class Base>
struct Holder<Base*> {
    using Plain = std::remove_const_t<Base>;

    template <class Content>
    static Base* make(Content content) {
        return new Content(std::move(content));
    }
    template <class Content>
    static Value read(Base* const& payload) {
        return read_pointee<Content>(payload);
    }
    template <class Content>
    static void release(Base* const& payload) {
        if constexpr (std::has_virtual_destructor_v<Base>) {
            delete payload;
        } else {
            delete static_cast<const Content*>(payload);
        }
    }
};

template <class Base>
struct Holder<std::shared_ptr<Base>> {
    using Plain = std::remove_const_t<Base>;

    template <class Content>
    static std::shared_ptr<Base> make(Content content) {
        return std::make_shared<Content>(std::move(content));
    }
    template <class Content>
    static Value read(const std::shared_ptr<Base>& payload) {
        return read_pointee<Content>(payload.get());
    }
    template <class Content>
    static void release(const std::shared_ptr<Base>&) {}
};

template <>
struct Holder<std::any> {
    using Plain = std::any;

    template <class Content>
    static std::any make(Content content) {
        return std::any(std::move(content));
    }
    template <class Content>
    static Value read(const std::any& payload) {
        const auto* content = std::any_cast<Content>(&payload);
        if (!content) throw wrong_content();
        return Value(*content);
    }
    template <class Content>
    static void release(const std::any&) {}
};

template <class T, class = void>
constexpr bool decodable = std::is_same_v<T, Value>;
template <class T>
constexpr bool decodable<T, std::void_t<decltype(&Translator<T>::decode)>> = true;

// One port's translation. Only the direction that is used needs to exist in the `Translator`.
template <class P, class Stated>
struct Translation {
    using Content = std::conditional_t<std::is_void_v<Stated>, typename Holder<P>::Plain, Stated>;
    static_assert(decodable<Content> || encodable<Content>,
                  "the port's messages have no sambridge::Translator: specialize it, or state the "
                  "port's own type, as in input<Job>(...)");

    static P make(const Value& value) { return Holder<P>::make(value.decode<Content>()); }
    static Value read(const P& payload) { return Holder<P>::template read<Content>(payload); }
    static void release(const P& payload) { Holder<P>::template release<Content>(payload); }
};

}  // namespace sambridge::detail
