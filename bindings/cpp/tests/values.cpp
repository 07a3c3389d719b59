// Values and translators.
#include <cmath>
#include <sstream>

#include "../../../examples/efp_adevs/translator.hpp"
#include "check.hpp"

using namespace sambridge;

namespace {

template <class T>
bool survives(const T& content, Value::Kind kind) {
    const Value value = content;
    return value.kind() == kind && value.decode<T>() == content;
}

}  // namespace

TEST(every_standard_type_survives_as_a_value) {
    using Kind = Value::Kind;
    CHECK(survives(true, Kind::Bool));
    CHECK(survives(std::numeric_limits<std::int64_t>::min(), Kind::Int));
    CHECK(survives(std::uint8_t{255}, Kind::Int));
    CHECK(survives(0.1, Kind::Float) && survives(0.1f, Kind::Float) &&
          survives(-infinity, Kind::Float));
    CHECK(survives(std::string("na\xc3\xafve\0text, too long to be stored inline", 41),
                   Kind::String));
    CHECK(survives(std::string(), Kind::String));
    CHECK(survives(Bytes{std::byte{0}, std::byte{255}}, Kind::Bytes) &&
          survives(Bytes{}, Kind::Bytes));
    CHECK(survives(std::vector<std::vector<int>>{{1, 2}, {}}, Kind::List));
    CHECK(survives(std::vector<bool>{true, false}, Kind::List));
    CHECK(survives(std::map<std::string, double>{{"a", 1.5}, {"", 2}}, Kind::Map));
    CHECK(survives(std::optional<int>(), Kind::Null) && survives(std::optional<int>(3), Kind::Int));
    CHECK(survives(std::vector<Value>{1, "two", Value()}, Kind::List));
    CHECK(std::isnan(Value(std::nan("")).decode<double>()));
}

TEST(an_array_keeps_its_element_type_and_shape) {
    const Value grid = Array<std::int16_t>{{2, 3}, {1, 2, 3, 4, 5, -6}};
    CHECK_EQUAL(grid.to_string(), "array<i16>[2, 3]");
    const auto back = grid.decode<Array<std::int16_t>>();
    CHECK_EQUAL(back.shape, std::vector{2, 3});
    CHECK_EQUAL(back.numbers, std::vector{1, 2, 3, 4, 5, -6});
    CHECK_EQUAL(grid.decode<std::vector<std::vector<double>>>()[1], std::vector{4.0, 5.0, -6.0});
    CHECK_EQUAL(Value(Array<bool>{{2}, {true, false}}).decode<Array<bool>>().numbers,
                std::vector{true, false});
    CHECK(Value(Array<double>{{0}, {}}).decode<Array<double>>().numbers.empty());
    CHECK_FAILS("expected an array of f64, not array<i16>[2, 3]", grid.decode<Array<double>>());
    CHECK_FAILS("do not fill the shape [4]", Value(Array<float>{{4}, {1, 2}}));
}

TEST(a_translator_makes_a_record_of_a_users_type) {
    const Value jobs = std::vector<Job>{{7, 0.5}};
    const Value job = jobs.decode<std::vector<Value>>().at(0);
    std::ostringstream text;
    text << job;
    CHECK_EQUAL(text.str(), "Job {id: 7, time: 0.5}");
    CHECK_EQUAL(job.name(), "Job");
    CHECK_EQUAL(job.fields().at(1).first, "time");
    CHECK(job.get("id") == Value(7) && !job.get("weight"));
    CHECK_EQUAL(job.decode<std::shared_ptr<const Job>>()->id, 7);
    CHECK_EQUAL(Value::map({{"time", 2}, {"id", 1}}).decode<Job>().time, 2.0);
    CHECK_EQUAL(Port::of<std::vector<Job>>("jobs").type, "list<Job{id: int, time: float}>");
}

TEST(a_conversion_that_would_lose_something_is_refused) {
    CHECK_FAILS("from 0 to 255, not 256", Value(256).decode<std::uint8_t>());
    CHECK_FAILS("not -1", Value(-1).decode<std::size_t>());
    CHECK_FAILS("too large for a signed 64-bit integer", Value(~std::uint64_t{0}));
    CHECK_FAILS("1.5", Value(1.5).decode<int>());
    CHECK_FAILS("expected a string, not 3", Value(3).decode<std::string>());
    CHECK_FAILS("the field `id`, not Task {}", Value::record("Task", {}).decode<Job>());
    CHECK_FAILS("is not UTF-8", Value("caf\xe9"));
}

TEST(copies_and_moves_leave_every_value_whole) {
    Value first = Value::list({"a string that is too long to be stored inline"});
    const Value copy = first;
    Value second = std::move(first);
    CHECK(first.kind() == Value::Kind::Null && second == copy);
    Value& same = second;
    second = same;
    second = std::move(same);
    CHECK_EQUAL(second, copy);
    second = 1;
    CHECK(second != copy && second != Value(1.0));
}
