#include "windrow/programs/service/parameter_service.h"

#include <fmt/core.h>

#include "windrow/base/option_names.h"
#include "windrow/base/sizes.h"
#include "windrow/base/text.h"
#include "windrow/engine/checkpoint/checkpoint_file.h"
#include "windrow/network/frame.h"

namespace windrow {

namespace {

constexpr size_t kLongestParameterName = 256;
constexpr const char* kParameterCheckpoint = "parameters";
/// A file beside the checkpoint, which exists while the parameters are ahead of it.
constexpr const char* kUnsavedMark = ".unsaved";

template <class T>
Blob blob_of_values(const std::vector<T>& values) {
  const Bytes bytes = std::as_bytes(std::span(values));
  return {bytes.begin(), bytes.end()};
}

Blob sum_of_rows(const ParameterShare& share, std::span<const uint64_t> rows) {
  std::vector<double> sums(share.columns());
  for (const uint64_t row : rows)
    std::ranges::transform(sums, share.row(row), sums.begin(), std::plus());
  return blob_of_values(sums);
}

Blob values_of_rows(const ParameterShare& share, std::span<const uint64_t> rows) {
  const size_t size = rows.size() * share.columns() * sizeof(float);
  expect_well_formed(size <= kLargestFrame);
  Packer out;
  out.blob.reserve(size);
  for (const uint64_t row : rows) out.put_bytes(std::as_bytes(share.row(row)));
  return out.take();
}

/// The processor finds the rest of a long row by itself.
void prefetch_start(std::span<const float> row) {
  constexpr size_t kFloatsInLine = 16;
  for (size_t i = 0; i < std::min(row.size(), 4 * kFloatsInLine); i += kFloatsInLine)
    prefetch(row.data(), i);
}

/// Finds all rows first, so that a bad request changes nothing.
std::vector<float*> places_of_rows(const ParameterShare& share, std::span<const uint64_t> rows) {
  std::vector<float*> places;
  places.reserve(rows.size());
  for (const uint64_t row : rows) places.push_back(share.row(row).data());
  return places;
}

}  // namespace

ParameterService::ParameterService(MemoryBudget& memory, std::vector<ServerFunction> functions)
    : memory_(memory) {
  for (ServerFunction& builtin : builtin_server_functions())
    functions.push_back(std::move(builtin));
  for (const ServerFunction& function : functions) {
    if (std::max(function.arguments, function.results) > ServerFunction::kMostNumbers)
      throw UsageError("the function " + excerpt(function.name) +
                       " can have at most 16 arguments and 16 results");
    if (!functions_.emplace(function.name, function).second)
      throw UsageError("two functions of the server are named " + excerpt(function.name) +
                       "; rename one");
  }
}

ParameterService::Restored ParameterService::keep_in(Workspace& workspace,
                                                     const std::string& folder) {
  const std::lock_guard lock(mutex_);
  folder_lock_ = lock_checkpoints(*workspace.files, folder);
  checkpoint_ = checkpoint_path(folder);
  is_marked_ = workspace.files->kind(checkpoint_ + kUnsavedMark) == FileSystem::Kind::kFile;
  if (workspace.files->kind(checkpoint_) == FileSystem::Kind::kFile) {
    CheckpointReader reader(workspace, checkpoint_);
    reader.expect_format();
    reader.line();
    reader.expect(reader.line() == kParameterCheckpoint);
    reader.line();
    uint64_t count = 0;
    for (persist(reader, count); count > 0; --count) {
      ParameterSettings settings;
      ParameterPlace place;
      uint64_t length = 0;
      persist(reader, settings);
      persist(reader, place);
      persist(reader, length);
      reader.expect(length <= kLongestParameterName);
      std::string name(length, ' ');
      reader.transfer(std::as_writable_bytes(std::span(name)));
      ParameterShare& share = open(name, settings, place);
      share.transfer(reader);
      share.is_behind = is_marked_;
    }
    reader.expect_end();
  }
  workspace_ = &workspace;
  changed_ = is_marked_;
  return {shares_.size(), is_marked_};
}

void ParameterService::note_step() {
  changed_ = true;
  if (workspace_ == nullptr || std::exchange(is_marked_, true)) return;
  try {
    workspace_->files->create(checkpoint_ + kUnsavedMark);
  } catch (const IoError&) {
    return;  // Training goes on. The next save fails too, and says why.
  }
}

void ParameterService::write_checkpoint() {
  if (workspace_ == nullptr || !changed_) return;
  CheckpointWriter writer(*workspace_, checkpoint_, "", kParameterCheckpoint, "");
  uint64_t count = shares_.size();
  persist(writer, count);
  for (auto& [key, share] : shares_) {
    ParameterSettings settings = share.settings();
    ParameterPlace place = share.place();
    std::string name = key;
    uint64_t length = name.size();
    persist(writer, settings);
    persist(writer, place);
    persist(writer, length);
    writer.transfer(std::as_writable_bytes(std::span(name)));
    share.transfer(writer);
  }
  writer.commit();
  if (std::exchange(is_marked_, false)) workspace_->files->remove(checkpoint_ + kUnsavedMark);
  changed_ = false;
}

void ParameterService::save() {
  const std::lock_guard lock(mutex_);
  write_checkpoint();
}

ParameterShare& ParameterService::open(const std::string& name, const ParameterSettings& settings,
                                       ParameterPlace place) {
  constexpr size_t kMostMatrices = 256;
  settings.check();
  expect_well_formed(place.server < place.servers && place.servers <= UINT32_MAX);
  if (const auto found = shares_.find(name); found != shares_.end()) {
    if (found->second.settings() == settings && found->second.place() == place)
      return found->second;
    throw UsageError("the parameters " + excerpt(name) +
                     " exist with other settings; pass the same, or drop them first");
  }
  if (shares_.size() == kMostMatrices)
    throw UsageError("a server holds at most 256 sets of parameters; drop some");
  if (const uint64_t bytes = ParameterShare::cost(settings, place); bytes > memory_.available()) {
    throw BudgetError(fmt::format(
        "the parameters {} need {} here, and {} is free; raise {}", excerpt(name),
        format_size(bytes), format_size(memory_.available()), command_option("parameter-memory")));
  }
  changed_ = true;
  return shares_.try_emplace(name, memory_, settings, place).first->second;
}

ParameterShare& ParameterService::share_named(const std::string& name) {
  const auto found = shares_.find(name);
  if (found != shares_.end()) return found->second;
  throw UsageError("it has no parameters " + excerpt(name) +
                   "; they were dropped, or the server was started again without a checkpoint");
}

Blob ParameterService::call(ParameterShare& share, Unpacker& in) {
  constexpr size_t kPairsAhead = 8;
  const std::string name = in.get_text();
  const auto found = functions_.find(name);
  if (found == functions_.end()) {
    std::string names;
    for (const auto& known : functions_) names += (names.empty() ? "" : ", ") + known.first;
    throw UsageError("it has no function " + excerpt(name) + "; choose one of " + names);
  }
  const ServerFunction& function = found->second;
  const ParameterShare& other = share_named(in.get_text());
  const auto rows = in.get_list<std::array<uint64_t, 2>>();
  const auto arguments = in.get_list<float>();
  expect_well_formed(other.columns() == share.columns());
  if (arguments.size() != rows.size() * function.arguments)
    throw UsageError(fmt::format("the function {} takes {} for each pair of rows", excerpt(name),
                                 counted(function.arguments, "argument", "arguments")));
  expect_well_formed(rows.size() * function.results * sizeof(float) <= kLargestFrame);
  std::vector<std::array<std::span<float>, 2>> pairs;
  pairs.reserve(rows.size());
  for (const auto& [first, second] : rows) pairs.push_back({share.row(first), other.row(second)});
  std::vector<float> results(rows.size() * function.results);
  const size_t first_column = share.place().first_column(share.settings());
  note_step();
  for (size_t i = 0; i < pairs.size() && share.columns() > 0; ++i) {
    for (const std::span<float> later : pairs[std::min(i + kPairsAhead, pairs.size() - 1)])
      prefetch_start(later);
    function.run({pairs[i][0], pairs[i][1], first_column,
                  std::span(arguments).subspan(i * function.arguments, function.arguments),
                  std::span(results).subspan(i * function.results, function.results)});
  }
  return blob_of_values(results);
}

Blob ParameterService::work_on(ParameterShare& share, ParameterOperation operation, Unpacker& in) {
  Blob steps = Packer().put(share.steps()).take();
  switch (operation) {
    case ParameterOperation::kPull:
      return values_of_rows(share, in.get_list<uint64_t>());
    case ParameterOperation::kSum:
      return sum_of_rows(share, in.get_list<uint64_t>());
    case ParameterOperation::kCall:
      return call(share, in);
    case ParameterOperation::kAdd:
    case ParameterOperation::kGradient: {
      const auto rows = in.get_list<uint64_t>();
      const auto given = in.get_list<float>();
      expect_well_formed(given.size() == rows.size() * share.columns());
      const std::vector<float*> places = places_of_rows(share, rows);
      note_step();
      for (size_t i = 0; i < rows.size(); ++i) {
        const float* next = given.data() + i * share.columns();
        if (operation == ParameterOperation::kGradient) {
          share.take_gradient(rows[i], next);
        } else {
          std::transform(next, next + share.columns(), places[i], places[i], std::plus());
        }
      }
      return steps;
    }
    case ParameterOperation::kCommit:
      note_step();
      share.commit();
      return steps;
    case ParameterOperation::kComplete:
      changed_ = !std::exchange(share.complete, true) || changed_;
      return Packer().put(uint64_t{std::exchange(share.is_behind, false)}).take();
    case ParameterOperation::kSave:
      if (workspace_ == nullptr)
        throw UsageError("it has no folder to save in; start it with " +
                         command_option("checkpoint"));
      write_checkpoint();
      return steps;
    default:
      return steps;
  }
}

Blob ParameterService::answer(Bytes request) {
  Unpacker in(request);
  const auto operation = in.get<ParameterOperation>();
  const std::string name = in.get_text();
  expect_well_formed(operation <= ParameterOperation::kCall);
  if (name.size() > kLongestParameterName)
    throw UsageError("the name of parameters can have at most 256 bytes");
  const std::lock_guard lock(mutex_);
  if (operation == ParameterOperation::kState) {
    const auto found = shares_.find(name);
    return Packer()
        .put(found == shares_.end()   ? ParameterState::kMissing
             : found->second.complete ? ParameterState::kComplete
                                      : ParameterState::kOpen)
        .take();
  }
  if (operation == ParameterOperation::kDrop) {
    const uint64_t dropped = shares_.erase(name);
    changed_ = changed_ || dropped > 0;
    write_checkpoint();  // Or a restart would bring them back.
    return Packer().put(dropped).take();
  }
  if (operation == ParameterOperation::kOpen) {
    const auto settings = in.get<ParameterSettings>();
    open(name, settings, in.get<ParameterPlace>());
  }
  return work_on(share_named(name), operation, in);
}

}  // namespace windrow
