#include "windrow/network/address.h"

#include <charconv>

#include "windrow/base/error.h"
#include "windrow/base/option_names.h"
#include "windrow/base/text.h"
#include "windrow/storage/io/file_system.h"

namespace windrow {

Address Address::parse(const std::string& text) {
  const size_t colon = text.rfind(':');
  Address address{colon == std::string::npos ? "127.0.0.1" : text.substr(0, colon)};
  const char* const end = text.data() + text.size();
  const auto [stop, error] = std::from_chars(text.data() + (colon + 1), end, address.port);
  const bool bracketed = address.host.starts_with('[') && address.host.ends_with(']');
  if (bracketed) address.host = address.host.substr(1, address.host.size() - 2);
  if (error != std::errc() || stop != end || address.host.empty() ||
      (!bracketed && address.host.find(':') != std::string::npos))
    throw UsageError(excerpt(text) + " is not like HOST:PORT, with a port up to 65535");
  return address;
}

std::string Address::text() const {
  return (host.find(':') == std::string::npos ? host : "[" + host + "]") + ":" +
         std::to_string(port);
}

void NetworkOptions::read_secret(const std::string& path) {
  // Whoever records a handshake can try guesses at leisure.
  constexpr size_t kShortest = 16;
  constexpr size_t kLongest = 4096;
  secret.resize(kLongest + 1);
  secret.resize(system_files().open(path)->read_up_to(File::kNext,
                                                      std::as_writable_bytes(std::span(secret))));
  const bool too_long = secret.size() > kLongest;
  secret.erase(secret.find_last_not_of("\r\n") + 1);
  if (too_long || secret.size() < kShortest)
    throw InputError(
        path + ": a secret has 16 to 4,096 random bytes; make one with `openssl rand -hex 32`");
}

void NetworkOptions::check() const {
  if (!(timeout >= 1 && timeout <= 1e6))
    throw UsageError(option("timeout") + " must be from 1 to 1,000,000 seconds");
}

}  // namespace windrow
