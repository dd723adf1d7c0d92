#include "windrow/storage/input/events/event_file.h"

#include <fmt/core.h>

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/base/parallel.h"
#include "windrow/storage/input/records/record_sink.h"

namespace windrow {
namespace {

/// Whole lines, of which a thread parses the first ones, as far as they are plain.
struct alignas(64) EventChunk {
  void fill(std::string_view lines) {
    text.assign(lines).append(1 + PlainLines::kPadding, '\n');
    rest = {text.data(), lines.size()};
    count = 0;
  }

  void parse(const PlainLines& plain) {
    if (rest.size() > LineSource::kLongestLine) return;
    weights.resize(16 * 1024);
    ends.resize(2 * weights.size());
    const char* line = rest.begin();
    while (line < rest.end() && count < weights.size()) {
      const char* end = plain.parse(line, rest.end(), &ends[2 * count], weights[count]);
      if (end == nullptr) break;
      line = end[0] == '\r' && end[1] == '\n' ? end + 2 : end + 1;
      ++count;
    }
    rest = {std::min(line, rest.end()), rest.end()};
  }

  [[nodiscard]] PlainEvents events() const {
    return {{ends.data(), 2 * count}, {weights.data(), count}};
  }

  std::string text;
  std::string_view rest;
  std::vector<Id> ends;
  std::vector<double> weights;
  size_t count = 0;
};

class EventReader {
 public:
  EventReader(Workspace& workspace, const Manifest& graph, const std::string& path,
              const EventOptions& options, const EventSink& sink, const IdTest& has_id)
      : progress_(*workspace.progress),
        skips_(options.skip_bad_lines),
        sink_(sink),
        lines_(workspace, path, options.encoding, false),
        parser_(graph, options, progress_, lines_.name(), has_id) {}

  void read(const PlainEventSink& plain_sink, size_t threads) {
    while (lines_.wait()) {
      parser_.preview(lines_.held());
      while (const auto line = lines_.next()) take(*line);
      if (const auto plain = parser_.plain_lines(); plain && plain_sink.add)
        return read_rest(*plain, plain_sink, threads);
    }
  }

  uint64_t skipped = 0;

 private:
  void take(std::string_view line) {
    ++number_;
    try {
      if (Event event; parse_line(parser_, line, event)) sink_(event);
    } catch (const Fault& fault) {
      if (!skips_)
        throw InputError(fmt::format("{}:{}: {} or pass {}", lines_.name(), number_,
                                     fault.message(), switch_on("skip-bad-lines")));
      if (skipped++ < kBadLinesShown)
        progress_.note(fmt::format("{}:{}: skipped: {}", lines_.name(), number_, fault.cause));
    }
  }

  void read_rest(const PlainLines& plain, const PlainEventSink& plain_sink, size_t threads) {
    std::array<EventChunk, 3> chunks;  // More would only wait for the sink.
    const Pipeline pipeline{[&](size_t worker) {
                              std::optional<std::string_view> lines;
                              while (!(lines = lines_.next_lines()) && lines_.wait()) continue;
                              if (lines) chunks[worker].fill(*lines);
                              return lines.has_value();
                            },
                            [&](size_t worker) {
                              chunks[worker].parse(plain);
                              plain_sink.preview(chunks[worker].events());
                            },
                            [&](size_t worker) {
                              plain_sink.add(chunks[worker].events());
                              number_ += chunks[worker].count;
                              parser_.pass(chunks[worker].count);
                              for (std::string_view rest = chunks[worker].rest; !rest.empty();)
                                take(take_line(rest));
                            }};
    pipeline.run(std::min(threads, chunks.size()));
  }

  Progress& progress_;
  bool skips_;
  const EventSink& sink_;
  LineSource lines_;
  EventParser parser_;
  uint64_t number_ = 0;
};

}  // namespace

bool parse_line(EventParser& parser, std::string_view line, Event& event) {
  if (line.size() > LineSource::kLongestLine) {
    parser.pass(1);
    throw Fault{"the line is longer than 1 MiB, the limit for an event"};
  }
  std::array<Id, 2> ends{};
  double weight = 0;
  if (parser.has_plain_times()) {
    double time = 0;
    if (PlainLines{true}.parse(line.begin(), line.end(), ends.data(), time) == nullptr ||
        !std::isfinite(time))
      return parser.parse(line, event);
    parser.pass(1);
    event = {.ends = {{{ends[0]}, {ends[1]}}}, .time = time};
    return true;
  }
  const auto plain = parser.plain_lines();
  if (!plain || plain->parse(line.begin(), line.end(), ends.data(), weight) == nullptr)
    return parser.parse(line, event);
  parser.pass(1);
  const bool deletes = std::isnan(weight);
  event = {deletes ? Event::Kind::kDeleteEdge : Event::Kind::kAddEdge,
           {{{ends[0]}, {ends[1]}}},
           deletes ? 1 : weight};
  return true;
}

uint64_t read_events(Workspace& workspace, const Manifest& graph, const std::string& path,
                     const EventOptions& options, const EventSink& sink,
                     const PlainEventSink& plain_sink, const IdTest& has_id) {
  EventReader reader(workspace, graph, path, options, sink, has_id);
  reader.read(plain_sink, workspace.threads);
  return reader.skipped;
}

}  // namespace windrow
