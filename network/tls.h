#pragma once

#include <array>
#include <string>

struct ssl_ctx_st;
struct ssl_st;

namespace windrow {

/// OpenSSL's settings for TLS 1.3 between holders of one secret. There are no certificates.
class SharedKeyTls {
 public:
  explicit SharedKeyTls(const std::string& secret);
  SharedKeyTls(const SharedKeyTls&) = delete;
  SharedKeyTls& operator=(const SharedKeyTls&) = delete;

  /// This object must outlive the context's handshakes.
  void configure(ssl_ctx_st* context);

  /// Whether a finished handshake rested on the key.
  static bool used_key(const ssl_st* connection);

 private:
  static unsigned copy_key(ssl_st* connection, unsigned char* key, unsigned room);

  std::array<unsigned char, 32> key_{};
};

}  // namespace windrow
