#include "windrow/storage/arrow/table_builder.h"

#include <array>
#include <memory>

#include "windrow/base/bytes.h"

namespace windrow {
namespace {

/// What a schema or an array points to. A consumer may move a child out and keep it longer.
template <class Struct, class Content>
struct Node {
  Content content;
  std::vector<ArrowOwned<Struct>> children;
  std::vector<Struct*> pointers = {};

  /// Completes `described`, which then owns the node.
  static ArrowOwned<Struct> owned_by(Struct described, std::unique_ptr<Node> node) {
    for (auto& child : node->children) node->pointers.push_back(child.get());
    described.n_children = static_cast<int64_t>(node->pointers.size());
    described.children = node->pointers.data();
    described.private_data = node.release();
    described.release = [](Struct* self) {
      delete static_cast<Node*>(self->private_data);
      self->release = nullptr;
    };
    return ArrowOwned(described);
  }
};

ArrowOwned<ArrowSchema> make_schema(const std::string& format, const std::string& name,
                                    std::vector<ArrowOwned<ArrowSchema>> children = {}) {
  using SchemaNode = Node<ArrowSchema, std::array<std::string, 2>>;
  constexpr int64_t kNullable = 2;
  auto node = std::make_unique<SchemaNode>(SchemaNode{{format, name}, std::move(children)});
  ArrowSchema schema{};
  schema.format = node->content[0].c_str();
  schema.name = node->content[1].c_str();
  schema.flags = kNullable;
  return SchemaNode::owned_by(schema, std::move(node));
}

/// With children, it has no values of its own.
ArrowOwned<ArrowArray> make_array(ArrowTableBuilder::Column column, bool is_text,
                                  std::vector<ArrowOwned<ArrowArray>> children = {}) {
  struct Buffers {
    ArrowTableBuilder::Column column;
    std::vector<const void*> starts = {};
  };
  using ArrayNode = Node<ArrowArray, Buffers>;
  auto node = std::make_unique<ArrayNode>(ArrayNode{{std::move(column)}, std::move(children)});
  auto& [held, starts] = node->content;
  if (held.nulls > 0) held.valid.resize(divide_up(held.size, 8), UINT8_MAX);
  starts.push_back(held.nulls > 0 ? held.valid.data() : nullptr);
  if (is_text) starts.push_back(held.offsets.data());
  if (node->children.empty()) starts.push_back(held.values.data());
  ArrowArray array{};
  array.length = static_cast<int64_t>(held.size);
  array.null_count = static_cast<int64_t>(held.nulls);
  array.n_buffers = static_cast<int64_t>(starts.size());
  array.buffers = starts.data();
  return ArrayNode::owned_by(array, std::move(node));
}

template <class Struct>
std::vector<ArrowOwned<Struct>> only_child(ArrowOwned<Struct> child) {
  std::vector<ArrowOwned<Struct>> children;
  children.push_back(std::move(child));
  return children;
}

}  // namespace

ArrowOwned<ArrowSchema> schema_of(const std::vector<ArrowField>& fields) {
  std::vector<ArrowOwned<ArrowSchema>> columns;
  for (const ArrowField& field : fields) {
    const std::string format(1, static_cast<char>(field.type));
    columns.push_back(field.list_size == 0
                          ? make_schema(format, field.name)
                          : make_schema("+w:" + std::to_string(field.list_size), field.name,
                                        only_child(make_schema(format, "item"))));
  }
  return make_schema("+s", "", std::move(columns));
}

void ArrowTableBuilder::add_null(size_t column) {
  Column& own = columns_[column];
  own.valid.resize(own.size / 8 + 1, UINT8_MAX);
  own.valid.back() &= ~(1U << own.size % 8);
  ++own.nulls;
  const ArrowField::Type type = fields_[column].type;
  if (type == ArrowField::Type::kText) return add_text(column, "");
  add_numbers(column, std::string(type == ArrowField::Type::kFloat ? 4 : 8, '\0'), 1);
}

ArrowOwned<ArrowArray> ArrowTableBuilder::take() {
  const Column shape{.values = {}, .size = rows()};
  std::vector<ArrowOwned<ArrowArray>> arrays;
  for (size_t i = 0; i < fields_.size(); ++i) {
    auto array =
        make_array(std::exchange(columns_[i], {}), fields_[i].type == ArrowField::Type::kText);
    arrays.push_back(fields_[i].list_size == 0
                         ? std::move(array)
                         : make_array(shape, false, only_child(std::move(array))));
  }
  return make_array(shape, false, std::move(arrays));
}

}  // namespace windrow
