// Between values and what adevs messages carry: objects, pointers of either kind, or `std::any`.
#pragma once

#include <any>
#include <cstring>
#include <memory>
#include <new>
#include <type_traits>

#include "sambridge/adevs/custody.hpp"
#include "sambridge/translator.hpp"

namespace sambridge::detail {

template <class T>
constexpr bool translatable = decodable<T> || encodable<T>;

inline Error wrong_content() {
    return Error("the adevs message is not of the type that was stated for the port");
}

// What a payload with no raw pointer has to say about one.
template <class P>
struct NoPointer {
    static const void* address(const P&) { return nullptr; }
    static Pointee pointee(const P&) { return {}; }
};

// One port's translation of the payload `P`. `Stated` is the type that its messages were said to
// have, or `void`. Only the direction that is used needs to exist in the `Translator`.
template <class P, class Stated, class = void>
struct Translation : NoPointer<P> {
    using Content = std::conditional_t<std::is_void_v<Stated>, P, Stated>;
    static constexpr bool possible = translatable<Content>;

    static P make(const Value& value, Custody&, Pointers) {
        return static_cast<P>(value.decode<Content>());
    }
    static Value read(const P& payload) { return Value(static_cast<const Content&>(payload)); }
};

// The class behind a pointer to `Base`. The stated type may be that class or a pointer to it.
template <class Base, class Stated>
struct Behind {
    using Type = std::remove_const_t<std::conditional_t<std::is_void_v<Stated>, Base, Stated>>;
};
template <class Base, class Stated>
struct Behind<Base, Stated*> : Behind<Base, Stated> {};
template <class Base, class Stated>
struct Behind<Base, std::shared_ptr<Stated>> : Behind<Base, Stated> {};

template <class Content, class Base>
const Content* downcast(const Base* pointer) {
    if constexpr (std::is_polymorphic_v<Base>) {
        const auto* content = dynamic_cast<const Content*>(pointer);
        if (pointer && !content) throw wrong_content();
        return content;
    } else {
        return static_cast<const Content*>(pointer);
    }
}

template <class T, class = void>
constexpr bool own_allocator = false;
template <class T>
constexpr bool own_allocator<T, std::void_t<decltype(T::operator new(1))>> = true;

template <class T, class = void>
constexpr bool own_release = false;
template <class T>
constexpr bool own_release<T, std::void_t<decltype(&Translator<T>::release)>> = true;

template <class Base, class Stated>
constexpr bool c_string = std::is_same_v<const Base, const char> &&
                          (std::is_void_v<Stated> || std::is_same_v<Stated, std::string> ||
                           (std::is_pointer_v<Stated> && !translatable<Stated>));

template <class Base, class Stated>
struct Translation<Base*, Stated, std::enable_if_t<!c_string<Base, Stated>>> {
    using Content = typename Behind<Base, Stated>::Type;
    static constexpr bool possible = translatable<Content> || translatable<Content*>;

    static Base* make(const Value& value, Custody& custody, Pointers convention) {
        if constexpr (from_factory) {
            return decode_new<Content>(value);
        } else {
            std::optional<Content> content = decode_whole<Content>(value);
            if (!content) return nullptr;
            void* place = separable ? custody.storage(sizeof(Content), convention) : nullptr;
            if (place) return ::new (place) Content(std::move(*content));
            return new Content(std::move(*content));
        }
    }

    static Value read(Base* const& payload) {
        const Content* content = downcast<Content>(payload);
        if constexpr (std::is_pointer_v<Stated> && encodable<Content*>) {
            return content ? Translator<Content*>::encode(const_cast<Content*>(content)) : Value();
        } else {
            return encode_whole(content);
        }
    }

    static const void* address(Base* const& payload) { return payload; }

    static Pointee pointee(Base* const& payload) {
        const Content* content = downcast<Content>(payload);
        if (!content) return {};
        Pointee pointee{content, sizeof(Content)};
        if constexpr (own_release<Content*>) {
            pointee.foreign = true;
            pointee.free = [](const void* object) { Translator<Content*>::release(typed(object)); };
        } else if (separable && typeid(*content) == typeid(Content)) {
            pointee.destroy = [](const void* object) { std::destroy_at(typed(object)); };
            pointee.free = [](const void* object) { ::operator delete(typed(object)); };
        } else {
            pointee.free = [](const void* object) {
                std::default_delete<Content>()(typed(object));
            };
        }
        return pointee;
    }

private:
    static constexpr bool from_factory =
        factory<Content> || (std::is_pointer_v<Stated> && decodable<Content*>);
    static constexpr bool separable = !own_allocator<Content> && !own_release<Content*> &&
                                      alignof(Content) <= __STDCPP_DEFAULT_NEW_ALIGNMENT__;

    static Content* typed(const void* object) {
        return static_cast<Content*>(const_cast<void*>(object));
    }
};

template <class Char, class Stated>
struct Translation<Char*, Stated, std::enable_if_t<c_string<Char, Stated>>> {
    static constexpr bool possible = true;

    static Char* make(const Value& value, Custody& custody, Pointers convention) {
        if (value.kind() == Value::Kind::Null) return nullptr;
        const auto text = value.decode<std::string>();
        if (text.find('\0') != std::string::npos) {
            throw Error("the text holds a null character, where a C string would end");
        }
        if constexpr (std::is_const_v<Char>) {
            // A receiver may rely on a literal to last.
            const char* lasting =
                convention == Pointers::ReceiverOwns ? nullptr : custody.intern(text);
            if (lasting) return lasting;
        }
        return std::strcpy(new char[text.size() + 1], text.c_str());
    }

    static Value read(Char* const& text) { return text ? Value(text) : Value(); }

    static const void* address(Char* const& text) { return text; }

    static Pointee pointee(Char* const& text) {
        if (!text) return {};
        Pointee pointee{text, std::strlen(text) + 1, [](const void*) {},
                        [](const void* chars) { delete[] static_cast<const char*>(chars); }};
        pointee.text = true;
        return pointee;
    }
};

template <class Base, class Stated>
struct Translation<std::shared_ptr<Base>, Stated> : NoPointer<std::shared_ptr<Base>> {
    using Content = typename Behind<Base, Stated>::Type;
    static constexpr bool possible =
        translatable<Content> || translatable<Content*> || shared_factory<Content>;

    static std::shared_ptr<Base> make(const Value& value, Custody&, Pointers) {
        if constexpr (shared_factory<Content>) {
            if (value.kind() == Value::Kind::Null) return nullptr;
            return value.decode<std::shared_ptr<Content>>();
        } else {
            return decode_shared<Content>(value);
        }
    }

    static Value read(const std::shared_ptr<Base>& payload) {
        const Content* content = downcast<Content>(payload.get());
        if constexpr (shared_factory<Content> && encodable<std::shared_ptr<Content>>) {
            if (!content) return {};
            return std::shared_ptr<Content>(payload, const_cast<Content*>(content));
        } else {
            return encode_whole(content);
        }
    }
};

template <class Stated>
struct Translation<std::any, Stated> {
    using Content = std::conditional_t<std::is_void_v<Stated>, std::any, Stated>;

    // A pointer with a translator of its own is the translator's to look after.
    struct Plain : NoPointer<Content> {
        static constexpr bool possible = translatable<Content>;
        static Content make(const Value& value, Custody&, Pointers) {
            return value.decode<Content>();
        }
        static Value read(const Content& content) { return Value(content); }
    };
    using Inner = std::conditional_t<std::is_pointer_v<Content> && !translatable<Content>,
                                     Translation<Content, void>, Plain>;
    static constexpr bool possible = Inner::possible;

    static std::any make(const Value& value, Custody& custody, Pointers convention) {
        return Inner::make(value, custody, convention);
    }
    static Value read(const std::any& payload) { return Inner::read(content(payload)); }
    static const void* address(const std::any& payload) {
        const Content* held = find(payload);
        return held ? Inner::address(*held) : nullptr;
    }
    static Pointee pointee(const std::any& payload) { return Inner::pointee(content(payload)); }

private:
    static const Content* find(const std::any& payload) {
        if constexpr (std::is_same_v<Content, std::any>) {
            return &payload;
        } else {
            return std::any_cast<Content>(&payload);
        }
    }
    static const Content& content(const std::any& payload) {
        if (!find(payload)) throw wrong_content();
        return *find(payload);
    }
};

template <class P, class Stated>
struct CheckedTranslation : Translation<P, Stated> {
    static_assert(Translation<P, Stated>::possible,
                  "the port's messages have no sambridge::Translator: specialize it, or state the "
                  "port's own type, as in input<Job>(...)");
};

}  // namespace sambridge::detail
