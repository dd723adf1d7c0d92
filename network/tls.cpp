#include "windrow/network/tls.h"

#include <openssl/evp.h>
#include <openssl/ssl.h>

#include <algorithm>
#include <cstdio>

#include "windrow/base/error.h"

namespace windrow {

namespace {

/// Asio keeps its own data in the slot that OpenSSL offers by default.
int key_slot() {
  static const int slot = SSL_CTX_get_ex_new_index(1, nullptr, nullptr, nullptr, nullptr);
  return slot;
}

void expect_of_openssl(bool done) {
  if (!done) throw NetworkError("OpenSSL could not set up TLS 1.3; check its configuration");
}

}  // namespace

SharedKeyTls::SharedKeyTls(const std::string& secret) {
  expect_of_openssl(
      EVP_Digest(secret.data(), secret.size(), key_.data(), nullptr, EVP_sha256(), nullptr) == 1);
}

unsigned SharedKeyTls::copy_key(SSL* connection, unsigned char* key, unsigned room) {
  const auto* self =
      static_cast<SharedKeyTls*>(SSL_CTX_get_ex_data(SSL_get_SSL_CTX(connection), key_slot()));
  if (room < self->key_.size()) return 0;
  std::ranges::copy(self->key_, key);
  return self->key_.size();
}

void SharedKeyTls::configure(SSL_CTX* context) {
  expect_of_openssl(SSL_CTX_set_min_proto_version(context, TLS1_3_VERSION) == 1 &&
                    SSL_CTX_set_ciphersuites(context, "TLS_AES_128_GCM_SHA256") == 1 &&
                    SSL_CTX_set_num_tickets(context, 0) == 1 &&
                    SSL_CTX_set_ex_data(context, key_slot(), this) == 1);
  SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
  SSL_CTX_set_psk_server_callback(
      context, [](SSL* connection, const char*, unsigned char* key, unsigned room) {
        return copy_key(connection, key, room);
      });
  SSL_CTX_set_psk_client_callback(
      context, [](SSL* connection, const char*, char* identity, unsigned identity_room,
                  unsigned char* key, unsigned room) {
        std::snprintf(identity, identity_room, "windrow");
        return copy_key(connection, key, room);
      });
}

bool SharedKeyTls::used_key(const SSL* connection) { return SSL_session_reused(connection) == 1; }

}  // namespace windrow
