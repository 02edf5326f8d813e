#include "operators/step_image.h"

#include "linalg/indexing.h"

namespace scrcd {

namespace {

class StoredImage : public StepImage {
 public:
  StoredImage(const Operator& matrix, const StepKind& kind)
      : matrix_(matrix),
        accuracy_(kind.accuracy),
        image_(Matrix::Zero(matrix.size(), kind.count)) {}

  void add(const Indices& cols, const ConstMatrixRef& values) override {
    matrix_.add_columns_within(cols, values, image_, accuracy_);
  }
  Matrix rows(const Indices& rows) const override {
    return take_rows(image_, rows);
  }
  Matrix all() const override { return image_; }

 private:
  const Operator& matrix_;
  double accuracy_;
  Matrix image_;
};

}  // namespace

std::unique_ptr<StepImage> step_image(const Operator& matrix,
                                      const StepKind& kind) {
  if (const auto* maker = dynamic_cast<const StepImageMaker*>(&matrix)) {
    if (auto image = maker->own_step_image(kind)) {
      return image;
    }
  }
  return std::make_unique<StoredImage>(matrix, kind);
}

}  // namespace scrcd
