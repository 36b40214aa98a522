/// With Ĝ the kernel's Fourier transform and R = (I − Ĝ)⁻¹, the spectrum is R · diag(r) · R*.
/// Marks add (R − I) · diag(v) · (R − I)*, where v is their noise.
#include <algorithm>
#include <functional>
#include <memory>
#include <numbers>
#include <utility>

#include "hawkes_cumulants/longrun.hpp"
#include "linalg/complex_matrix.hpp"
#include "longrun/limit.hpp"
#include "model/channels.hpp"
#include "model/checks.hpp"
#include "runtime/message.hpp"
#include "stability/branching.hpp"
#include "stability/resolvent.hpp"
#include "stability/transform.hpp"

namespace hawkes_cumulants {
namespace detail::longrun {
namespace {

using Complex = std::complex<double>;

constexpr std::size_t kMostFilledIn = 3000;  // Neurons. Up to here dense factors are quicker.

/// The real matrix [[Re, −Im], [Im, Re]] of a complex one whose parts store the same entries.
Weights as_real(const Weights& real, const Weights& imag) {
  const std::size_t size = real.size();
  std::vector<std::size_t> starts{0};
  std::vector<std::uint32_t> columns;
  std::vector<double> values;
  for (std::size_t row = 0; row < 2 * size; ++row) {
    const auto append = [&](const Weights& part, std::size_t shift, double sign) {
      part.for_each_input(row % size, [&](std::size_t j, double weight) {
        columns.push_back(static_cast<std::uint32_t>(shift + j));
        values.push_back(sign * weight);
      });
    };
    append(row < size ? real : imag, 0, 1);
    append(row < size ? imag : real, size, row < size ? -1 : 1);
    starts.push_back(values.size());
  }
  return Weights::sparse(2 * size, std::move(starts), std::move(columns), std::move(values));
}

class CrossSpectrum {
 public:
  /// Sparse weights are filled in only where that is quicker and takes no more than `workspace`
  /// bytes.
  CrossSpectrum(const Limit& limit, double workspace, Job& job)
      : limit_(limit),
        channels_(limit.model.network->channels),
        job_(job),
        noise_(limit.mark_noise(job)) {
    sparse_ = limit.size() > kMostFilledIn || bytes() > workspace;
    for (std::size_t c = 0; c < channels_.size(); ++c) {
      const bool as_before = c > 0 && channels_[c].shape == channels_[c - 1].shape;
      transforms_.push_back(as_before ? transforms_.back()
                                      : std::make_shared<Transform>(channels_[c].shape));
      sparse_ = sparse_ && channels_[c].weights.is_sparse();
    }
  }

  /// The bytes that one frequency works in, if they are not few beside its result.
  [[nodiscard]] double bytes() const {
    return sparse_ ? 0 : static_cast<double>(3 * sizeof(Complex) * limit_.size() * limit_.size());
  }

  /// Sets entry (i, j) at out[(i · size + j) · stride].
  void write(double frequency, Complex* out, std::size_t stride) const {
    const double omega = 2 * std::numbers::pi * frequency;
    std::vector<Complex> factors;
    for (std::size_t c = 0; c < channels_.size(); ++c) {
      const bool as_before = c > 0 && transforms_[c] == transforms_[c - 1];
      factors.push_back(as_before ? factors.back() : (*transforms_[c])(omega));
    }
    for (std::size_t c = 0; c < channels_.size(); ++c) {
      factors[c] *= std::polar(1.0, -omega * channels_[c].delay);
    }
    // One triangle gives the other, so that the result is exactly Hermitian.
    const Store store = [&](std::size_t i, std::size_t j, Complex value) {
      check_range(value.real() + value.imag());
      out[(j * limit_.size() + i) * stride] = std::conj(value);
      out[(i * limit_.size() + j) * stride] = i == j ? value.real() : value;
    };
    sparse_ ? by_solves(factors, store) : by_inverse(factors, store);
  }

 private:
  using Store = std::function<void(std::size_t, std::size_t, Complex)>;

  void by_inverse(std::span<const Complex> factors, const Store& store) const {
    const auto size = static_cast<Eigen::Index>(limit_.size());
    Eigen::MatrixXcd matrix = Eigen::MatrixXcd::Identity(size, size);
    for (std::size_t c = 0; c < channels_.size(); ++c) {
      for (Eigen::Index i = 0; i < size; ++i) {
        channels_[c].weights.for_each_input(
            i, [&](Eigen::Index j, double weight) { matrix(i, j) -= factors[c] * weight; });
      }
    }
    invert(matrix, job_);
    const Eigen::Map<const Eigen::VectorXd> rates(limit_.rates().data(), size);
    const Eigen::Map<const Eigen::VectorXd> noise(noise_.data(), size);
    for (Eigen::Index first = 0; first < size; first += kPolledColumns) {
      job_.poll();
      const auto rows = matrix.middleRows(first, std::min(kPolledColumns, size - first));
      Eigen::MatrixXcd noisy = noise.asDiagonal() * rows.adjoint();
      for (Eigen::Index j = 0; j < noisy.cols(); ++j) noisy(first + j, j) -= noise(first + j);
      const Eigen::MatrixXcd block =
          product(matrix.bottomRows(size - first), rates.asDiagonal() * rows.adjoint() + noisy);
      for (Eigen::Index j = 0; j < block.cols(); ++j) {
        for (Eigen::Index i = j; i < block.rows(); ++i)
          store(first + i, first + j, block(i, j) - noisy(first + i, j));
      }
    }
  }

  void by_solves(std::span<const Complex> factors, const Store& store) const {
    std::vector<ScaledWeights> real;
    std::vector<ScaledWeights> imag;
    for (std::size_t c = 0; c < channels_.size(); ++c) {
      real.push_back({factors[c].real(), channels_[c].weights});
      imag.push_back({factors[c].imag(), channels_[c].weights});
    }
    const Weights matrix = as_real(sum_of(real), sum_of(imag));
    const Resolvent forward(matrix, job_);
    const Resolvent backward(transposed(matrix), job_);
    const std::size_t size = limit_.size();
    const auto column = [&](std::size_t j) {
      job_.poll();
      std::vector<double> values(2 * size);
      values[j] = 1;
      backward.solve(values);
      std::vector<double> noisy(values.size());
      for (std::size_t k = 0; k < values.size(); ++k) {
        noisy[k] = noise_[k % size] * (values[k] - (k == j ? 1 : 0));
        values[k] = limit_.rates()[k % size] * values[k] + noisy[k];
      }
      forward.solve(values);
      for (std::size_t i = j; i < size; ++i)
        store(i, j, {values[i] - noisy[i], values[size + i] - noisy[size + i]});
    };
    job_.parallel_for(size, 100 * static_cast<double>(size * size), std::cref(column), true);
  }

  const Limit& limit_;
  const std::vector<Channel>& channels_;
  Job& job_;
  std::vector<double> noise_;
  std::vector<std::shared_ptr<const Transform>> transforms_;  ///< Of each channel's shape.
  bool sparse_ = false;
};

}  // namespace
}  // namespace detail::longrun

Spectrum spectrum(const Hawkes& model, const std::vector<double>& frequencies,
                  const Options& options) {
  detail::check_each(frequencies, detail::Range::finite, "frequencies");
  detail::Job job(options);
  const std::size_t size = model.size();
  const std::size_t count = frequencies.size();
  const double entries = static_cast<double>(size * size) * static_cast<double>(count);
  const double bytes = entries * sizeof(std::complex<double>);
  const std::string name =
      detail::message("the spectrum of ", size, " neurons at ", count, " frequencies");
  job.require_memory(bytes, name);
  const detail::longrun::Limit limit(model, job);
  detail::branching_of(*limit.model.network).check_ends();
  const detail::longrun::CrossSpectrum cross(limit, job.memory_limit() - bytes, job);
  job.require_memory(bytes + cross.bytes(), name);

  Spectrum result{
      std::vector<std::complex<double>>(size * size * count), {size, size, count}, limit.rectified};
  const bool fits_threads =
      bytes + static_cast<double>(job.threads()) * cross.bytes() < job.memory_limit();
  const double work = entries * static_cast<double>(size) + 1e3 * static_cast<double>(count);
  const auto task = [&](std::size_t k) { cross.write(frequencies[k], &result.values[k], count); };
  job.parallel_for(count, fits_threads ? work : 0, std::cref(task), true);
  return result;
}

}  // namespace hawkes_cumulants
