#include "support/ranks.h"
#include "support/testing.h"
#include "windrow/base/sizes.h"

namespace windrow::test {

namespace {

Blob noise(Random& random, size_t size) {
  Blob bytes(size);
  for (std::byte& byte : bytes) byte = static_cast<std::byte>(random.next());
  return bytes;
}

}  // namespace

TEST_CASE("frames come out whole however their stream is cut") {
  Random random(GENERATE(1, 2, 3));
  std::vector<Blob> bodies;
  Packer stream;
  for (const size_t size :
       {size_t{0}, size_t{5}, size_t{4096}, size_t{0}, size_t{9000}, kLargestFrame, size_t{1}}) {
    const Frame frame{FrameKind::kData, static_cast<uint32_t>(bodies.size()),
                      bodies.emplace_back(noise(random, size))};
    stream.put(FrameHeader::of(frame)).put_bytes(frame.body);
  }
  FrameParser parser;
  std::vector<Blob> found;
  for (Bytes rest = stream.blob; !rest.empty();) {
    const MutableBytes room = parser.room();
    const size_t size =
        std::min({room.size(), rest.size(), 1 + random.below(uint64_t{1} << random.below(15))});
    std::copy_n(rest.begin(), size, room.begin());
    rest = rest.subspan(size);
    parser.advance(size, [&](Frame frame) {
      CHECK(frame.tag == found.size());
      found.push_back(std::move(frame.body));
    });
  }
  CHECK((found == bodies));
}

TEST_CASE("what is no frame, or too large a one, is refused at its header") {
  const auto refusal = [](Bytes bytes) {
    return error_of<NetworkError>([&] { FrameParser().feed(bytes, [](const Frame&) {}); });
  };
  CHECK(refusal(std::as_bytes(std::span("GET / HTTP/1.1"))) ==
        Having{"does not speak Windrow's protocol"});
  FrameHeader header = FrameHeader::of({});
  header.size = kLargestFrame + 1;
  CHECK(refusal(bytes_of(header)) == Having{"more than 256"});
}

TEST_CASE("addresses are a host and a port") {
  CHECK(Address::parse("pc1:7000").text() == "pc1:7000");
  CHECK(Address::parse("7000").text() == "127.0.0.1:7000");
  CHECK(Address::parse("[::1]:80").host == "::1");
  for (const char* text : {"", "pc1", "pc1:", ":80", "pc1:65536", "pc1:-1", "::1:80", "pc1:80x"})
    CHECK(error_of<UsageError>([&] { Address::parse(text); }) == Having{"is not like HOST:PORT"});
}

TEST_CASE("ranks exchange far more than their windows hold, and nothing is lost") {
  constexpr uint64_t kRecords = 100000;
  std::array<std::atomic<uint64_t>, 3> sums{};
  on_ranks(
      3,
      [&](Workspace&, Cluster& cluster) {
        Exchange exchange(cluster, 1, Exchange::each<uint64_t>([&](size_t, uint64_t value) {
                            sums[cluster.rank()] += value;
                          }));
        for (uint64_t i = 0; i < kRecords; ++i) {
          for (size_t step = 1; step < 3; ++step)
            exchange.send(0, (cluster.rank() + step) % 3, mix(i));
        }
        exchange.finish();
      },
      GENERATE("", "a secret of some length"));
  uint64_t expected = 0;
  for (uint64_t i = 0; i < kRecords; ++i) expected += 2 * mix(i);
  for (const auto& sum : sums) CHECK(sum == expected);
}

TEST_CASE("a message is compressed only where that pays") {
  const bool apart = GENERATE(false, true);
  Random random(5);
  for (const Blob& message : {Blob(60000), noise(random, 60000)}) {
    uint64_t sent = 0;
    Blob received;
    on_ranks(
        2,
        [&](Workspace&, Cluster& cluster) {
          if (cluster.rank() == 1) return static_cast<void>(received = cluster.receive(0));
          const uint64_t before = cluster.bytes_sent();
          cluster.send(1, message);
          sent = cluster.bytes_sent() - before;
        },
        "", apart);
    CHECK((received == message));
    CHECK((apart && message == Blob(60000) ? sent < 1000 : sent == sizeof(FrameHeader) + 60000));
  }
}

TEST_CASE("a rank's error ends the others' waits, with its name and its class") {
  std::array<std::string, 3> heard;
  const auto body = [&](Workspace&, Cluster& cluster) {
    if (cluster.rank() == 1) {
      for (const size_t other : {0, 2}) cluster.receive(other);  // They have finished connecting.
      throw BudgetError("too small");
    }
    cluster.send(1, Blob(1));
    heard[cluster.rank()] = error_of<BudgetError>(
        [&] { cluster.rank() == 0 ? cluster.barrier() : static_cast<void>(cluster.receive(0)); });
    cluster.check();
  };
  CHECK(error_of<BudgetError>([&] { on_ranks(3, body); }) == "too small");
  for (const size_t rank : {0, 2}) {
    CAPTURE(heard[rank]);
    CHECK((heard[rank].starts_with("rank 1 (127.0.0.1:") && heard[rank].ends_with("): too small")));
  }
}

TEST_CASE("a request to a rank that is failing ends with that rank's error") {
  std::string heard;
  const auto body = [&](Workspace&, Cluster& cluster) {
    if (cluster.rank() == 1) {
      cluster.receive(0);
      throw BudgetError("too small");
    }
    PendingReply reply = cluster.call(1, Service::kLists, {});
    cluster.send(1, Blob(1));
    heard = error_of<BudgetError>([&] { reply.get(); });
  };
  CHECK(error_of<BudgetError>([&] { on_ranks(2, body); }) == "too small");
  CHECK(heard == Having{"too small"});
}

TEST_CASE("a failure ends a rest, and the next call throws it") {
  std::string heard;
  const auto body = [&](Workspace&, Cluster& cluster) {
    if (cluster.rank() == 1) {
      cluster.receive(0);
      throw BudgetError("too small");
    }
    cluster.send(1, Blob(1));
    cluster.rest();
    heard = error_of<BudgetError>([&] { cluster.check(); });
  };
  CHECK(error_of<BudgetError>([&] { on_ranks(2, body); }) == "too small");
  CHECK(heard == Having{"too small"});
}

TEST_CASE("ranks that take different steps are told so") {
  const auto body = [](Workspace&, Cluster& cluster) {
    cluster.rank() == 0 ? cluster.barrier() : static_cast<void>(cluster.gather(1));
  };
  CHECK(error_of<NetworkError>([&] { on_ranks(2, body); }) == Having{"different steps"});
}

}  // namespace windrow::test
