// What `--wrt` names.
#pragma once

#include "host/model/system.hpp"
#include "host/reading/arithmetic.hpp"

namespace nines {

class Variables {
 public:
  Variables(const Model& model, const std::vector<std::string>& wrt);

  /// By variable; empty for one that is a type's rate.
  std::vector<std::string> parameter_names() const;
  /// Gives the types' rates their slopes, and lists the variables in the catalogue.
  void attach(Catalogue& catalogue, Arithmetic& arithmetic) const;

 private:
  enum class Kind : std::uint8_t { parameter, failure_rate, repair_rate };
  struct Request {
    std::string name;
    Kind kind;
    Index type;
    bool operator==(const Request&) const = default;
  };

  void add(const Request& request);

  std::vector<Request> requests_;
};

}  // namespace nines
