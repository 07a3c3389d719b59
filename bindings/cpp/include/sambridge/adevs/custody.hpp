// Who deletes the raw pointers that pass a port, and when; and the signs of a wrong choice.
#pragma once

#include <dlfcn.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <set>
#include <string>
#include <unordered_map>
#include <unordered_set>
#include <utility>
#include <vector>

#include "sambridge/error.hpp"

#if __has_include(<sanitizer/asan_interface.h>)
#include <sanitizer/asan_interface.h>
#endif

namespace sambridge {

/// Who deletes the raw pointers on a port of an adevs model.
enum class Pointers {
    /// The sender, as in adevs's manual. A receiver copies what it needs during its transition.
    SenderOwns,
    /// The receiver.
    ReceiverOwns,
    /// Nobody, so a receiver may keep a pointer and pass it on as often as it likes.
    Kept,
};

namespace detail {

// What a raw pointer in a message points to. It is empty for any other payload.
struct Pointee {
    using Step = void (*)(const void*);

    const void* address = nullptr;
    std::size_t size = 0;
    // `delete` in two steps. Where they cannot be separated, `free` does both.
    Step destroy = nullptr, free = nullptr;
    // The translator frees it, and may hand the same address out again.
    bool foreign = false;
    bool text = false;

    std::uintptr_t start() const { return reinterpret_cast<std::uintptr_t>(address); }
    bool holds(const Pointee& other) const { return other.start() - start() < size; }

    void dispose() const {
        if (destroy) destroy(address);
        free(address);
    }

    // Has AddressSanitizer go on reporting the use of storage that we hold back from the allocator.
    void poison([[maybe_unused]] bool poisoned) const {
#ifdef __SANITIZE_ADDRESS__
        (poisoned ? __asan_poison_memory_region : __asan_unpoison_memory_region)(address, size);
#endif
    }

    // Whether it lies in a program's or a library's image, as statics and literals do.
    bool is_static() const {
        Dl_info image;
        return dladdr(address, &image) != 0;
    }

    // Never wrongly true, because an allocator does not hand out an address that is in use.
    bool is_deleted() const {
#ifdef __SANITIZE_ADDRESS__
        return __asan_address_is_poisoned(address);
#else
        std::array<void*, 16> fresh;
        for (void*& block : fresh) block = ::operator new(size);
        const volatile std::uintptr_t wanted = start();
        bool found = false;
        for (auto block = fresh.rbegin(); block != fresh.rend(); ++block) {
            found |= reinterpret_cast<std::uintptr_t>(*block) == wanted;
            ::operator delete(*block);
        }
        return found;
#endif
    }
};

// Objects that we have given up. Their storage is held back, so that a message with such an address
// is a stale pointer for certain, and not a new object. To stay small it holds the earliest, which
// a queue brings out first, and the latest.
class Quarantine {
public:
    ~Quarantine() {
        for (const Held& held : held_) held.free();
    }

    // The one of all proxies, because a pointer may travel from one to another.
    static std::shared_ptr<Quarantine> shared() {
        static std::mutex mutex;
        static std::weak_ptr<Quarantine> current;
        const std::lock_guard lock(mutex);
        auto quarantine = current.lock();
        if (!quarantine) current = quarantine = std::make_shared<Quarantine>();
        return quarantine;
    }

    // Whether the caller is the first to take this pointer over.
    bool claim(const Pointee& pointee) {
        const std::lock_guard lock(mutex_);
        return claimed_.insert(pointee.address).second;
    }

    void unclaim(const Pointee& pointee) {
        const std::lock_guard lock(mutex_);
        claimed_.erase(pointee.address);
    }

    void add(const Pointee& pointee, Pointers convention) {
        if (pointee.foreign) return pointee.dispose();
        if (pointee.destroy) pointee.destroy(pointee.address), pointee.poison(true);
        const std::lock_guard lock(mutex_);
        held_.push_back({pointee, convention});
        bytes_ += pointee.size;
        while (held_.size() > most_objects || (held_.size() > 2 && bytes_ > most_bytes)) {
            const auto middle = held_.begin() + static_cast<std::ptrdiff_t>(held_.size() / 2);
            bytes_ -= middle->pointee.size;
            middle->free();
            held_.erase(middle);
        }
    }

    // The convention under which we gave that address up, if we did. It is then never freed,
    // because it may be a model's member.
    std::optional<Pointers> extract(const Pointee& pointee) {
        const std::lock_guard lock(mutex_);
        const auto found = std::find_if(held_.begin(), held_.end(), [&](const Held& held) {
            return held.pointee.holds(pointee);
        });
        if (found == held_.end()) return std::nullopt;
        const Held held = *found;
        held_.erase(found);
        bytes_ -= held.pointee.size;
        if (held.convention == Pointers::SenderOwns) {
            held.free();
        } else {
            held.pointee.poison(false);
        }
        return held.convention;
    }

private:
    static constexpr std::size_t most_objects = 64, most_bytes = 1 << 16;

    struct Held {
        Pointee pointee;
        Pointers convention;
        void free() const { pointee.poison(false), pointee.free(pointee.address); }
    };

    std::mutex mutex_;
    std::vector<Held> held_;
    std::size_t bytes_ = 0;
    std::unordered_set<const void*> claimed_;
};

// The pointers that one adapter or proxy answers for.
class Custody {
public:
    enum Role { Adapter, Proxy };

    explicit Custody(Role role)
        : role_(role),
          quarantine_(role == Proxy ? Quarantine::shared() : std::make_shared<Quarantine>()) {}
    Custody(const Custody&) = delete;

    ~Custody() {
        for (const auto* list : {&lent_, &offered_, &taken_}) {
            for (const Pointee& pointee : *list) {
                if (list == &taken_) quarantine_->unclaim(pointee);
                if (pool_.count(pointee.start())) {
                    pointee.destroy(pointee.address);
                } else {
                    pointee.dispose();
                }
            }
        }
        for (const auto& entry : kept_) entry.second.dispose();
        for (const auto& entry : pool_) {
            entry.second.poison(false);
            ::operator delete(const_cast<void*>(entry.second.address));
        }
    }

    // For ports that state none of their own.
    Pointers convention = Pointers::SenderOwns;

    // The wrapped model, whose members cannot be deleted.
    Pointee model;

    // Storage for an object that is lent, or null if it needs its own. An adapter has nothing on
    // loan when its model puts out, so it can use a few blocks for ever, and knows each of them.
    void* storage(std::size_t size, Pointers on_port) {
        if (role_ == Proxy || on_port != Pointers::SenderOwns) return nullptr;
        std::vector<const void*>& spare = spare_[size];
        if (spare.empty()) {
            const Pointee block{::operator new(size), size};
            pool_.emplace(block.start(), block);
            spare.push_back(block.address);
        }
        const Pointee block{spare.back(), size};
        spare.pop_back();
        block.poison(false);
        return const_cast<void*>(block.address);
    }

    // A lasting copy of what may have been a literal, or null once there are too many for that.
    const char* intern(const std::string& text) {
        if (const auto found = texts_.find(text); found != texts_.end()) return found->c_str();
        if (text_bytes_ + text.size() > most_text_bytes) return nullptr;
        text_bytes_ += text.size() + sizeof(std::string);
        return texts_.insert(text).first->c_str();
    }

    // We have made this for adevs's models.
    void made(const Pointee& pointee, Pointers on_port) {
        if (!pointee.address || is_interned(pointee)) return;
        if (on_port == Pointers::Kept) {
            kept_.emplace(pointee.address, pointee);
        } else {
            (on_port == Pointers::SenderOwns ? lent_ : offered_).push_back(pointee);
        }
    }

    // The receivers get what was made, and from now on own what was meant for them.
    void hand_over() { offered_.clear(); }

    // Comes before anything is read through a pointer from adevs's models.
    void check(const void* address, const std::string& port) {
        if (!address) return;
        const Pointee pointee{address};
        const auto after = pool_.upper_bound(pointee.start());
        const bool pooled = after != pool_.begin() && std::prev(after)->second.holds(pointee);
        const auto given_up = pooled ? Pointers::SenderOwns : quarantine_->extract(pointee);
        if (given_up == Pointers::SenderOwns) {
            throw Error("port `" + port + "`: an adevs model passes on a pointer that it had " +
                            "received, which was deleted after that transition",
                        "call `keep_pointers()` where the pointer is made if no model deletes "
                        "it, or `receivers_own_pointers()` if its last receiver does");
        }
        if (given_up) {
            throw Error("port `" + port + "`: an adevs model puts out a pointer again, which was " +
                            "deleted after its first time",
                        "call `keep_pointers()` in place of `receivers_own_pointers()`");
        }
    }

    // We have read this from adevs's models, and are its receiver.
    void take(const Pointee& pointee, const std::string& port) {
        if (!pointee.address || kept_.count(pointee.address) || is_interned(pointee)) return;
        if (!pointee.foreign && (model.holds(pointee) || (probes_left_ && pointee.is_static()))) {
            throw Error("port `" + port + "`: an adevs model puts out a pointer to a member or a " +
                            "static, which no receiver can delete",
                        sender_owns_help);
        }
        if (quarantine_->claim(pointee)) taken_.push_back(pointee);
    }

    // Call these once the cycle is over, in which the pointers were lent or taken.
    void release_lent() {
        if (any_deleted(lent_)) {
            throw Error("an adevs model has deleted a pointer that it received",
                        "call `receivers_own_pointers()`, or give that port "
                        "`Pointers::ReceiverOwns`");
        }
        for (const Pointee& pointee : lent_) {
            if (pool_.count(pointee.start())) {
                pointee.destroy(pointee.address);
                pointee.poison(true);
                spare_[pointee.size].push_back(pointee.address);
            } else {
                quarantine_->add(pointee, Pointers::SenderOwns);
            }
        }
        lent_.clear();
    }

    void release_taken() {
        for (const Pointee& pointee : taken_) quarantine_->unclaim(pointee);
        if (any_deleted(taken_)) {
            throw Error("an adevs model has deleted a pointer that it put out", sender_owns_help);
        }
        for (const Pointee& pointee : taken_) quarantine_->add(pointee, Pointers::ReceiverOwns);
        taken_.clear();
    }

private:
    static constexpr std::size_t most_text_bytes = 1 << 18;
    static constexpr const char* sender_owns_help =
        "leave out `receivers_own_pointers()`, or give that port `Pointers::SenderOwns`";

    bool is_interned(const Pointee& pointee) const {
        if (texts_.empty() || !pointee.text) return false;
        const auto found = texts_.find(static_cast<const char*>(pointee.address));
        return found != texts_.end() && found->c_str() == pointee.address;
    }

    // A wrong convention shows early, so only the first cycles pay for the probe. If it shows, we
    // forget the whole list, because we cannot tell what else is gone.
    bool any_deleted(std::vector<Pointee>& list) {
        if (list.empty() || probes_left_ == 0) return false;
        --probes_left_;
        const auto deleted = [](const Pointee& pointee) { return pointee.is_deleted(); };
        if (std::none_of(list.begin(), list.end(), deleted)) return false;
        for (const Pointee& pointee : std::exchange(list, {})) pool_.erase(pointee.start());
        return true;
    }

    Role role_;
    std::shared_ptr<Quarantine> quarantine_;
    std::vector<Pointee> lent_, offered_, taken_;
    std::unordered_map<const void*, Pointee> kept_;
    std::map<std::uintptr_t, Pointee> pool_;
    std::map<std::size_t, std::vector<const void*>> spare_;
    std::set<std::string, std::less<>> texts_;
    std::size_t text_bytes_ = 0;
    int probes_left_ = 256;
};

}  // namespace detail
}  // namespace sambridge
