package main

import (
	"fmt"
	"io"
	"log"
	"net/http"
	"os"
	"strings"
)

func show(response *http.Response, err error) *http.Response {
	if err != nil {
		log.Fatal(err)
	}
	defer response.Body.Close()
	if _, err := io.Copy(os.Stdout, response.Body); err != nil {
		log.Fatal(err)
	}
	fmt.Println()
	return response
}

func main() {
	url := os.Args[1]
	show(http.Post(url+"/v1/fit", "application/json", strings.NewReader(os.Args[2])))
	show(http.Post(url+"/v1/import", "text/csv", io.MultiReader(strings.NewReader(os.Args[3]))))
	job := show(http.Post(url+"/v1/jobs", "application/json", strings.NewReader(os.Args[4])))
	show(http.Get(url + job.Header.Get("Location") + "/events"))
}
