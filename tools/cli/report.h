#pragma once

#include <cstdint>
#include <string>
#include <utility>
#include <vector>

namespace windrow::cli {

/// An ordered JSON object under construction. It spares the commands the JSON library's header.
class Report {
 public:
  Report& set(const std::string& name, bool value);
  Report& set(const std::string& name, uint64_t value);
  Report& set(const std::string& name, double value);
  Report& set(const std::string& name, const std::string& value);
  Report& set(const std::string& name, const char* value) { return set(name, std::string(value)); }
  Report& set(const std::string& name, const std::vector<double>& values);
  Report& set(const std::string& name, const std::vector<std::string>& values);
  Report& set(const std::string& name, const Report& object);
  Report& set(const std::string& name, const std::vector<Report>& objects);

  /// Indented, with a final newline.
  [[nodiscard]] std::string json() const;

 private:
  Report& set_json(const std::string& name, std::string json);

  std::vector<std::pair<std::string, std::string>> members_;  // Names, and values as JSON.
};

}  // namespace windrow::cli
