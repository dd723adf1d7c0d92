// `windrow serve` with one more function for its parameters: the squared distance between two rows.
// From Python: `parameters.call("squared_distance", rows, other_rows)`.
#include <windrow/server.h>

int main(int argc, char** argv) {
  // Each server adds up its own columns, and the caller gets the sum over the servers.
  const auto squared_distance = [](const windrow::RowCall& call) {
    for (size_t i = 0; i < call.row.size(); ++i) {
      const float difference = call.row[i] - call.other[i];
      call.results[0] += difference * difference;
    }
  };
  return windrow::cli::run_server(
      {{.name = "squared_distance", .results = 1, .run = squared_distance}}, argc, argv);
}
