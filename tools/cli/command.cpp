#include "windrow/tools/cli/command.h"

#include "windrow/base/sizes.h"
#include "windrow/base/text.h"

namespace windrow::cli {

void Command::add(std::vector<Option> more, const std::string& group) {
  for (Option& option : more) {
    option.group = group;
    options.push_back(std::move(option));
  }
}

Option flag(std::string names, std::string help, bool& target) {
  return {std::move(names), "", std::move(help), [&target](const std::string&) { target = true; }};
}

Option text(std::string names, std::string value, std::string help, std::string& target) {
  return {std::move(names), std::move(value), std::move(help), [&target](const std::string& given) {
            if (given.empty()) throw UsageError("the value is empty");
            target = given;
          }};
}

std::vector<Option> watched(std::vector<Option> options,
                            const std::function<void(const Option&, const std::string&)>& watch) {
  for (Option& option : options) {
    option.set = [watch, plain = option](const std::string& value) {
      watch(plain, value);
      plain.set(value);
    };
  }
  return options;
}

Option required(Option option) {
  option.required = true;
  return option;
}

Option real(std::string names, std::string help, double& target) {
  return {std::move(names), "X", std::move(help),
          [&target](const std::string& given) { target = parse_real(given); }};
}

Option byte_size(std::string names, std::string help, std::optional<uint64_t>& target) {
  return {std::move(names), "SIZE", std::move(help),
          [&target](const std::string& given) { target = parse_size(given); }};
}

}  // namespace windrow::cli
