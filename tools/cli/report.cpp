#include "windrow/tools/cli/report.h"

#include <nlohmann/json.hpp>

#include <algorithm>

namespace windrow::cli {
namespace {

using Json = nlohmann::ordered_json;

/// Text that is not UTF-8, as a path may be, gets replacement characters.
std::string dump(const Json& value) {
  return value.dump(-1, ' ', false, Json::error_handler_t::replace);
}

}  // namespace

Report& Report::set_json(const std::string& name, std::string json) {
  auto member = std::find_if(members_.begin(), members_.end(),
                             [&](const auto& m) { return m.first == name; });
  if (member == members_.end()) member = members_.emplace(member, name, "");
  member->second = std::move(json);
  return *this;
}

Report& Report::set(const std::string& name, bool value) { return set_json(name, dump(value)); }
Report& Report::set(const std::string& name, uint64_t value) { return set_json(name, dump(value)); }
Report& Report::set(const std::string& name, double value) { return set_json(name, dump(value)); }
Report& Report::set(const std::string& name, const std::string& value) {
  return set_json(name, dump(value));
}
Report& Report::set(const std::string& name, const std::vector<double>& values) {
  return set_json(name, dump(values));
}
Report& Report::set(const std::string& name, const std::vector<std::string>& values) {
  return set_json(name, dump(values));
}
Report& Report::set(const std::string& name, const Report& object) {
  return set_json(name, object.json());
}

Report& Report::set(const std::string& name, const std::vector<Report>& objects) {
  Json array = Json::array();
  for (const Report& object : objects) array.push_back(Json::parse(object.json()));
  return set_json(name, dump(array));
}

std::string Report::json() const {
  Json object = Json::object();
  for (const auto& [name, value] : members_) object[name] = Json::parse(value);
  // In ASCII, so that no control character of a user's text reaches a terminal.
  return object.dump(2, ' ', true) + "\n";
}

}  // namespace windrow::cli
