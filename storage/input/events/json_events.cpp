// The JSON side of `EventParser`, apart because the library is slow to compile.
#include <nlohmann/json.hpp>

#include "windrow/base/text.h"
#include "windrow/storage/input/events/event_parser.h"
#include "windrow/storage/input/events/event_time.h"

namespace windrow {
namespace {

using EventJson = nlohmann::json;

/// An id or a type, as a line of text would have it.
std::string written_form(const EventJson& value, const std::string& name) {
  if (value.is_string()) return value.get<std::string>();
  constexpr double kLargestExact = 9007199254740991;
  if (value.is_number_integer() ||
      (value.is_number() && std::abs(value.get<double>()) <= kLargestExact))
    return value.dump();
  throw Fault{excerpt(name) + " is not a string or an integer of 64 bits"};
}

double number_of(const EventJson& value, const std::string& name) {
  if (!value.is_number()) throw Fault{excerpt(name) + " holds what is not a number"};
  return value.get<double>();
}

EventJson object_in(std::string_view line) {
  const auto refuse_depth = [](int depth, EventJson::parse_event_t, EventJson&) {
    if (depth > 32) throw Fault{"the JSON is nested too deeply"};
    return true;
  };
  EventJson object = EventJson::parse(line, refuse_depth, false);
  if (!object.is_object()) throw Fault{excerpt(line) + " is not a JSON object on one line"};
  return object;
}

}  // namespace

bool EventParser::parse_json(std::string_view line, Event& event) {
  started_ = true;
  const EventJson object = object_in(line);
  std::string operation = "add";
  std::string type;
  std::optional<double> weight;
  std::array<bool, 2> has_end{};
  bool has_vertex = false;
  for (const auto& member : object.items()) {
    const std::string& name = member.key();
    const EventJson& value = member.value();
    if (const bool target = name == "target" || name == "dst";
        target || name == "source" || name == "src") {
      texts_[target ? 1 : 0] = written_form(value, name);
      has_end[target ? 1 : 0] = true;
    } else if (name == "vertex") {
      texts_[0] = written_form(value, name);
      has_vertex = true;
    } else if (names_operation(name)) {
      operation = written_form(value, name);
    } else if (names_time(name)) {
      if (!value.is_null())
        event.time =
            value.is_string() ? parse_event_time(value.get<std::string>()) : number_of(value, name);
    } else if (name == "weight" && reads_weights_) {
      if (!value.is_null()) weight = number_of(value, name);
    } else if (name == "type" && !types_.empty()) {
      type = written_form(value, name);
    } else if (name == "features") {
      if (!value.is_array() && !value.is_null()) throw Fault{"\"features\" is not a list"};
      features_.clear();
      for (const EventJson& item : value) features_.push_back(feature_of(number_of(item, name)));
      event.features = features_;
    } else if (name == "label") {
      event.label = value.is_null() ? NAN : number_of(value, name);
    } else {
      ignore("the member " + excerpt(name), value.is_string() ? value.get<std::string>() : "");
    }
  }
  if (has_end[0] == has_vertex || has_end[1] == has_vertex)
    throw Fault{R"(an event has "source" and "target", or else "vertex")"};
  if (!has_vertex && (event.features || event.label))
    throw Fault{"features and labels belong to a vertex, and this is an edge"};
  event.kind = kind_of(operation, !has_vertex);
  event.ends[0] = name_of(texts_[0]);
  if (event.kind == Event::Kind::kDeleteVertex && (event.features || event.label)) {
    event.kind = Event::Kind::kAddVertex;  // It stays, and loses what is named.
    if (event.features) event.features.emplace();
    if (event.label) event.label = NAN;
  }
  if (has_vertex) return true;
  event.ends[1] = name_of(texts_[1]);
  if (!types_.empty()) event.type = type_named(type);
  if (event.kind != Event::Kind::kDeleteEdge) event.weight = weight ? *weight : default_weight();
  return true;
}

}  // namespace windrow
