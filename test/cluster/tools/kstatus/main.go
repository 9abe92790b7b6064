// Prints how the library behind Flux's health checks judges each JSON object on standard input.
package main

import (
	"encoding/json"
	"fmt"
	"log"
	"os"

	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"sigs.k8s.io/cli-utils/pkg/kstatus/status"
)

func main() {
	for decoder := json.NewDecoder(os.Stdin); decoder.More(); {
		var object unstructured.Unstructured
		if err := decoder.Decode(&object); err != nil {
			log.Fatal(err)
		}
		result, err := status.Compute(&object)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(result.Status)
	}
}
