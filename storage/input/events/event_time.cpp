#include "windrow/storage/input/events/event_time.h"

#include <cmath>
#include <ctime>
#include <optional>
#include <string>

#include "windrow/base/text.h"

namespace windrow {
namespace {

std::optional<double> seconds_of_date(const std::string& text) {
  std::tm parts{};
  const char* rest = strptime(text.c_str(), "%Y-%m-%d", &parts);
  if (rest == nullptr) return std::nullopt;
  double fraction = 0;
  if (*rest == 'T' || *rest == ' ') {
    rest = strptime(rest + 1, "%H:%M", &parts);
    if (rest != nullptr && *rest == ':') rest = strptime(rest, ":%S", &parts);
    if (rest == nullptr) return std::nullopt;
    double unit = 0.1;
    for (rest += *rest == '.' ? 1 : 0; is_digit(*rest); unit /= 10)
      fraction += unit * (*rest++ - '0');
    if (*rest != '\0') rest = strptime(rest, "%z", &parts);
  }
  if (rest == nullptr || *rest != '\0') return std::nullopt;
  const std::tm given = parts;
  const std::time_t seconds = timegm(&parts);
  // It moves a day such as February 30 into the next month.
  if (parts.tm_mon != given.tm_mon && given.tm_sec < 60) return std::nullopt;
  return static_cast<double>(seconds - given.tm_gmtoff) + fraction;
}

}  // namespace

double parse_event_time(std::string_view text, DecimalMark mark) {
  const bool is_date = text.size() >= 10 && text[4] == '-' && text[7] == '-';
  double time = NAN;
  if (is_date) {
    time = seconds_of_date(std::string(text)).value_or(NAN);
  } else if (parse_weight(text, time, mark)) {
    time = NAN;
  }
  if (std::isfinite(time)) return time;
  throw Fault{"the time " + excerpt(text) + " is no number, and no date like 2024-05-31T14:30:00Z"};
}

}  // namespace windrow
