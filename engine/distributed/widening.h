// Some programs name any vertex of the graph by its number: queries that leave their part, `line`,
// and users' own programs. They run on a *widened* part. That is a copy in scratch
// files with the part's edges, and with every vertex of the graph under its whole number.
#pragma once

#include "windrow/engine/distributed/on_ranks.h"
#include "windrow/network/postings.h"
#include "windrow/storage/store/store.h"

namespace windrow {

/// What the other parts need of this divided part to widen theirs.
std::unique_ptr<Postings> post_core(Workspace& workspace, const Store& part);

/// `own` is from `post_core`, and `peers` serve the same for the other parts.
std::unique_ptr<Store> widen(Workspace& workspace, const Store& part, const Postings& own,
                             Caller& peers, bool with_shards);

/// Collective. Null if the program can use the part as it is.
std::unique_ptr<Store> widen_for(OnRanks need, Workspace& workspace, const Store& part,
                                 Cluster& cluster);

}  // namespace windrow
