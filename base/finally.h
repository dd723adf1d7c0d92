#pragma once

namespace windrow {

/// Runs `undo` however a scope ends.
template <class Undo>
struct Finally {
  Undo undo;
  ~Finally() { undo(); }
};
template <class Undo>
Finally(Undo) -> Finally<Undo>;

}  // namespace windrow
