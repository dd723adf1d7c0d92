#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace windrow {

struct Address {
  std::string host;
  uint16_t port = 0;

  /// "HOST:PORT", with an IPv6 host in brackets; or "PORT" on loopback. Throws `UsageError`.
  static Address parse(const std::string& text);
  [[nodiscard]] std::string text() const;
};

struct NetworkOptions {
  /// With one, connections use TLS. Without, only loopback addresses are allowed.
  std::string secret;
  /// Seconds of silence after which the other side counts as gone.
  double timeout = 60;

  /// Takes the secret from a file, without its last line break. Throws `InputError`.
  void read_secret(const std::string& path);
  /// Throws `UsageError`.
  void check() const;
};

}  // namespace windrow
